"""Lets a part of `thalweg serve` end with its supervisor, however that ends."""

import os
import signal
import threading


def stop_with_supervisor() -> None:
    """The supervisor holds our standard input open and never writes to it."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, name="lifeline", daemon=True).start()
