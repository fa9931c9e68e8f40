"""Damage surveys and building inventories."""
