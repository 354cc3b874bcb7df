"""YAML, Hydra and overrides, read once into typed values."""
