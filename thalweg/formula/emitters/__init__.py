"""Private: from a graph to code that runs, as NumPy calls or as fused loops."""
