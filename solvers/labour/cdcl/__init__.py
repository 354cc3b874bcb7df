"""Conflict-driven clause learning over clauses and capacity rows.

It is our own because it must pause after a counted number of steps, and go on with all that it has learnt.
Numba's cache watches only kernels.py: after changing another file here, delete this folder's __pycache__.
"""
