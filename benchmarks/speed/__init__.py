"""The jobs of `make bench`: each module lists its own in JOBS."""
