"""siteamp:amplification_map"""
