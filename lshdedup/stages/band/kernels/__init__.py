"""The native code of banding."""
