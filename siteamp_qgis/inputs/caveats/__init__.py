"""What changes how a map is read: kept with its raster, and passed from step to step."""
