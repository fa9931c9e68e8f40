"""The folder of a web map: its cells, pictures, page and KMZ."""
