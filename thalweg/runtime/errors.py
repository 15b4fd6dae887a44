"""What can go wrong with stored work. The service gives each of these its HTTP status."""


class SetupError(Exception):
    """A part cannot start as it is set up. The message tells the operator what to change."""


class NotFound(Exception):
    def __init__(self, kind: str, identifier: str) -> None:
        super().__init__(f"there is no {kind} {identifier[:60]!r}")


class Conflict(Exception):
    """The request is sound, but not in the present state."""


class QueueFull(Exception):
    """The caller has as many jobs waiting as it may."""


class Unavailable(Exception):
    """The database cannot be used just now. The same call may work later."""
