"""Recordings, and what is measured from them."""
