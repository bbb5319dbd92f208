"""The index folder: immutable files, and a manifest that names the ones that count."""
