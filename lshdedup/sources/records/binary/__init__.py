"""Record formats that are read by seeking: Parquet and NumPy arrays."""
