"""A model on some of its rows, evaluated at many points at once."""
