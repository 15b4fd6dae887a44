"""Importing the bulk of a long-lived process."""

import gc
from importlib import import_module
from types import ModuleType


def load(name: str) -> ModuleType:
    """Import a module out of the garbage collector's sight.

    Collections take a fifth of the time to start, and later each full one would walk every module again.
    """
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        # A table of a large study makes hundreds of thousands of objects, and none of them is garbage yet.
        gc.set_threshold(20_000)
        gc.enable()
