"""Layered columns, velocity models and their correction."""
