"""Algorithms on shaking and damage."""
