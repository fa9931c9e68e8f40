"""siteamp:spectral_inversion"""
