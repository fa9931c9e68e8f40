"""What the site inspector shows of one place or along one line."""
