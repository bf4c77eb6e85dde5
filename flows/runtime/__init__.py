"""What the flows run on: Prefect's server, Dask's workers, and notices."""
