"""Levels, cells, task ids and seeds."""
