"""Estimated shaking, and the damage that it does."""
