"""Jobs that turn recordings into station points."""
