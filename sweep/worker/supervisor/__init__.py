"""The process that watches a runner. It never loads the user's code."""
