"""Races: finding the best solver and levels, while dropping the others as soon as they are seen to be
worse.
"""
