"""siteamp:scenario_shaking"""
