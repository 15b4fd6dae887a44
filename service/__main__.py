"""How `thalweg serve` starts its API: `python -m thalweg.service DESCRIPTOR`, on a port that it has bound."""

import socket
import sys

from thalweg.jobs.lifeline import stop_with_supervisor
from thalweg.jobs.settings import Settings

from .main import run_api

if __name__ == "__main__":
    stop_with_supervisor()
    run_api(socket.socket(fileno=int(sys.argv[1])), Settings())
