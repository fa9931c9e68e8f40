"""The classes and statistics of a printed map."""
