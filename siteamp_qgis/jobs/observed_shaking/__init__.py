"""siteamp:observed_shaking"""
