"""What a file is, and what must be asked about it before a job can use it."""
