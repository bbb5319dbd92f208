"""Compiling kernels with Numba. Importing the modules here takes time, so callers do it late."""
