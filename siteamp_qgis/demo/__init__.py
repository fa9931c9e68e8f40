"""Synthetic data with a known true answer."""
