"""From stored bytes to characters.

`compression` unwraps a stream and wraps a copy again. `charsets` decodes it, and turns to `guessing` when
neither the file nor the user names its character set.
"""
