"""QGIS's parameters, layers and rasters to the core's types, and back."""
