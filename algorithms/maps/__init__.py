"""Algorithms that make, class or print maps."""
