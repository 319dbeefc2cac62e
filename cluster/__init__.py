"""Runs blocks of work on Dask. Private: use the names in `sunspan`."""
