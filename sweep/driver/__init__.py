"""One run: what is missing, rounds decided from stored rows, and batches."""
