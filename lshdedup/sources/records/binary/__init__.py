"""Record formats that are read by seeking: Parquet, Arrow and NumPy arrays."""
