"""Private: derivatives of a graph."""
