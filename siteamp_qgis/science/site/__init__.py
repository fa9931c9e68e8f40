"""Amplification at a station: relations, theory, curves and calibration."""
