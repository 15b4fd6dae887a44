"""The one Celery task. Every process of a worker loads this; only pool processes load the solver."""

import os
from functools import cache
from typing import TYPE_CHECKING

from celery import shared_task, signals

from thalweg.runtime.broker import SOLVE_TASK
from thalweg.runtime.loading import load

if TYPE_CHECKING:
    from .slot import Slot

WORKER_ID_VARIABLE = "_THALWEG_WORKER_ID"


@cache
def _slot() -> "Slot":
    slot: Slot = load("thalweg.worker.slot").open_slot(os.environ[WORKER_ID_VARIABLE])
    return slot


def _solve() -> None:
    _slot().drain()


solve = shared_task(name=SOLVE_TASK, ignore_result=True)(_solve)
# A process counts as ready only once this has run, so no job pays for the imports.
signals.worker_process_init.connect(lambda **_: _slot(), weak=False)
# Any receiver at all keeps Celery from replacing our logging.
signals.setup_logging.connect(lambda **_: None, weak=False)
