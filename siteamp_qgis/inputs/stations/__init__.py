"""Stations with H/V peaks or site factors."""
