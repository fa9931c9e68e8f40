"""Algorithms that make or describe station points."""
