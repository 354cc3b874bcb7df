"""Whether the user's code has changed."""
