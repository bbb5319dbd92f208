"""Kernels: Python functions that Numba compiles once, and that are then loaded without it.

Importing Numba takes longer than a small run does. So `compiler` and `lowering` turn a kernel into machine
code that stands alone, `cache` keeps that, and `linking` puts it into later processes. Those lean on Numba's
internals; if they fail, `loader` turns to `plain`, which needs only what Numba documents. `ahead` shortens
the first run by compiling in several processes.
"""
