"""The numerics of the special functions, where SciPy lacks one or a textbook's derivative would cancel.

Each function here takes vectors of one length. `scipy.special` is slow to import and seldom needed, so the
modules import only `scipy`, which loads it on first use.
"""
