"""The named benchmarks. Each yields its figures as it measures them."""
