"""Recordings, and tables of records and spectra."""
