"""The user's code: importing it, and external programs."""
