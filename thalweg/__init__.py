"""Curve fitting, and smooth minimisation with conjugate-gradient and quasi-Newton methods.

The names in `__all__`, here and in `thalweg.analysis`, are public. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from thalweg.errors import InputError

if TYPE_CHECKING:
    from thalweg.client import Client, ServiceError
    from thalweg.library.fits import FitResult, GroupFits
    from thalweg.library.fitting import fit
    from thalweg.library.minimizing import minimize
    from thalweg.library.scipy_bridge import scipy_method
    from thalweg.solver import Result

__all__ = [
    "Client",
    "FitResult",
    "GroupFits",
    "InputError",
    "Result",
    "ServiceError",
    "fit",
    "minimize",
    "scipy_method",
]

# Loaded on first use, so that the command line starts quickly and a launcher can set BLAS threads first.
_HOMES = {
    "Client": "thalweg.client",
    "ServiceError": "thalweg.client",
    "Result": "thalweg.solver",
    "FitResult": "thalweg.library.fits",
    "GroupFits": "thalweg.library.fits",
    "fit": "thalweg.library.fitting",
    "minimize": "thalweg.library.minimizing",
    "scipy_method": "thalweg.library.scipy_bridge",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'thalweg' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted([*globals(), *_HOMES])
