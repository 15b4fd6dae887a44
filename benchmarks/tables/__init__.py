"""The speed and memory of reading files: `python -m benchmarks.tables`."""
