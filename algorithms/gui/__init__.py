"""The menu, the toolbar and the site inspector."""
