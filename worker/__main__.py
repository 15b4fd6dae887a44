"""How `thalweg serve` starts its worker: `python -m thalweg.worker WORKER_ID`."""

import sys

from thalweg.jobs.lifeline import stop_with_supervisor

from .main import run_worker

if __name__ == "__main__":
    stop_with_supervisor()
    run_worker(sys.argv[1])
