"""Private: the Python client. Use it as `thalweg.Client`."""

from thalweg.client.client import Client
from thalweg.client.transport import ServiceError

__all__ = ["Client", "ServiceError"]
