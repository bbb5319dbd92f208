"""The inputs, each a function that makes it on first use and returns its path."""
