"""siteamp:fourier_spectra"""
