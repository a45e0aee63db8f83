"""The machine: its files, threads and terminal, Dask, and Prefect's settings."""
