"""Jobs that estimate shaking."""
