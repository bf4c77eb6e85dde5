"""What the two ingest stages share: deliveries, and the feeds that they add to."""
