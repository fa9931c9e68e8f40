"""siteamp:damage_overlay"""
