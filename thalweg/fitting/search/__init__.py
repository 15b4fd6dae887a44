"""A seeded search for the starts of a model's parameters."""

from thalweg.fitting.search.starts import find_starts
from thalweg.fitting.search.terrain import Terrain

__all__ = ["Terrain", "find_starts"]
