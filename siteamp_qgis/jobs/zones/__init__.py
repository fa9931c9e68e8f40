"""siteamp:zones"""
