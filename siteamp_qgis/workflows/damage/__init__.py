"""Jobs that lay damage over shaking."""
