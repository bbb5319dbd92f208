"""The native code of the families."""
