"""The native code of banding and grouping."""
