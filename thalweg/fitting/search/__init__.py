"""A seeded search for the starts of a model's parameters."""
