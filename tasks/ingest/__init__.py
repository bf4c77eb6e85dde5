"""What the two ingest stages share: deliveries, feeds and lateness."""
