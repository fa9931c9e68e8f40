"""Rasters, reports and sheets, made from plain results."""
