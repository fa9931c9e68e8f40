"""Whole jobs, shared by the Processing algorithms and the library."""
