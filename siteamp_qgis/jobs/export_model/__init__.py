"""siteamp:export_model"""
