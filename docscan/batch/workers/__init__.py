"""Where pages are processed: a pool of processes here, or a Dask cluster."""
