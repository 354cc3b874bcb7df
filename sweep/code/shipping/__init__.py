"""Getting the user's code to a worker."""
