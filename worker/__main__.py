"""How `thalweg serve` starts its worker: `python -m thalweg.worker WORKER_ID`."""

import sys

from thalweg.runtime.lifeline import stop_with_supervisor
from thalweg.runtime.loading import load

if __name__ == "__main__":
    stop_with_supervisor()
    load("thalweg.worker.main").run_worker(sys.argv[1])
