"""The native code of banding. It is imported late, because importing Numba takes time."""
