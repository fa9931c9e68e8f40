"""The manual's pages in each language, from which its HTML is made."""
