"""A folder for a web site, with a KMZ."""
