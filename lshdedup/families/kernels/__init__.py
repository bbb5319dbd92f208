"""The native code of the families. It is imported late, because importing Numba takes time."""
