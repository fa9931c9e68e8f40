"""Damage grades, ratios and fragility curves."""
