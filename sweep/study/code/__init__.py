"""The code behind a study: importing it, fingerprinting it, and packing it for workers."""
