"""Smooth minimisation with conjugate-gradient and quasi-Newton methods.

The names in `__all__`, here and in `thalweg.analysis`, are public. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import InputError

if TYPE_CHECKING:
    from ._minimize import minimize
    from ._scipy import scipy_method
    from .client import Client, ServiceError
    from .solver import Result

__all__ = ["Client", "InputError", "Result", "ServiceError", "minimize", "scipy_method"]

# Loaded on first use, so that the command line starts quickly and a launcher can set BLAS threads first.
_HOMES = {
    "Client": ".client",
    "ServiceError": ".client",
    "Result": ".solver",
    "minimize": "._minimize",
    "scipy_method": "._scipy",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'thalweg' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted([*globals(), *_HOMES])
