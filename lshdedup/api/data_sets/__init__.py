"""`split` and `strip`. Each writes files as `filter` does, or gives a table in memory back."""
