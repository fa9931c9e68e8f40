"""siteamp:microzonation_map"""
