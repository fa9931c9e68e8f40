"""siteamp:correct_velocity_model"""
