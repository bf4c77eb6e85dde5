"""From the positions files that were delivered, to the positions that hold on each day."""
