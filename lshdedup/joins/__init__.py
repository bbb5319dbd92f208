"""The ways to find candidates other than by bands."""
