"""Recorded shaking, earthquake sources and the ground of a scenario."""
