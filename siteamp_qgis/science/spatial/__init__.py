"""Grids, coordinate systems, interpolation, validation and zones."""
