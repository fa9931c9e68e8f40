"""Municipalities, districts and the people in them."""
