"""Kernels: Python functions that Numba compiles once, and that are then loaded without it.

Importing Numba takes longer than a small run does, so only `compiler` and `lowering` import it.
"""
