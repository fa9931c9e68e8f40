"""Profiles, mesh tables, grids and velocity models."""
