"""Benchmarks of fits: their answers, their speed, and the search for their starts."""
