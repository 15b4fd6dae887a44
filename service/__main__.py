"""How `thalweg serve` starts its API: `python -m thalweg.service DESCRIPTOR`, on a port that it has bound."""

import socket
import sys

from thalweg.runtime.lifeline import stop_with_supervisor
from thalweg.runtime.loading import load

if __name__ == "__main__":
    stop_with_supervisor()
    load("thalweg.service.main").run_api(socket.socket(fileno=int(sys.argv[1])))
