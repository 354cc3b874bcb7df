"""The result folder: append-only parts, results.parquet and the manifest."""
