"""The public API, which `lshdedup` exports, and the session behind it."""
