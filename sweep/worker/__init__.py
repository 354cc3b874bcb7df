"""What runs beside the user's code, and what its two processes share."""
