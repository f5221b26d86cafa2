"""Where workers live: forked here, under a helper interpreter, or on a Dask cluster."""
