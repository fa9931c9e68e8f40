"""One module or package for each algorithm. None imports another."""
