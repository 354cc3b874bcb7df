"""Conflict-driven clause learning over clauses and capacity rows.

OR-Tools' CP-SAT would serve, but it and highspy each carry a copy of HiGHS and cannot share a process.
Numba's cache watches only kernels.py: after changing another file here, delete this folder's __pycache__.
"""
