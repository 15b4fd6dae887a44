"""The installed command on a terminal: live progress, and Ctrl-C."""

import json
import os
import pty
import re
import select
import signal
import subprocess

from support.servers import PATIENCE, THALWEG, environment

from thalweg import Client

QUICK = {"objective": "sum(x**2)", "x0": 1}
# Steepest descent needs far longer for this than any test waits.
ENDLESS = {"objective": "sum(arange(1, n + 1)**3 * x**2)", "x0": 1, "n": 500}
STOP = {"max_iterations": 10**9}


def interrupt_at(progress, *arguments):
    """Run the command until its terminal shows `progress`, interrupt it, and give its exit code and JSON."""
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [THALWEG, *arguments, "--json"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=environment(TERM="xterm", COLUMNS=100),
    ) as process:
        os.close(terminal)
        try:
            shown, sent = b"", False
            while select.select([screen], [], [], PATIENCE)[0] and (more := read(screen)):
                shown += more
                if not sent and re.search(progress, shown):
                    process.send_signal(signal.SIGINT)
                    sent = True
            assert sent, shown[-2000:]
            return process.wait(PATIENCE), json.loads(process.stdout.read())
        finally:
            process.kill()
            os.close(screen)


def read(screen):
    try:
        return os.read(screen, 2**16)
    except OSError:  # Linux's way to say that the other end has closed
        return b""


def test_ctrl_c_ends_a_solve_with_its_best_point(folder, where):
    spec = {"problem": ENDLESS, "method": "steepest-descent", "stop": STOP}
    code, job = interrupt_at(rb"iteration [1-9]", "solve", json.dumps(spec), *where.split())
    assert (code, job["state"], job["result"]["status"]) == (130, "cancelled", "cancelled")
    assert job["result"]["f"] < sum(i**3 for i in range(1, 501))
    if where:
        with Client(where.split()[1]) as client:
            assert client.job(job["id"]).state == "cancelled"


def test_ctrl_c_ends_a_study_and_keeps_its_finished_runs(folder, where):
    spec = {"problems": [QUICK, *[ENDLESS] * 3], "methods": ["steepest-descent"], "stop": STOP}
    (folder / "profile.pdf").write_text("of an earlier study")
    code, study = interrupt_at(rb"1/4", "study", json.dumps(spec), "--out", ".", *where.split())
    assert (code, study["state"]) == (130, "cancelled")
    assert (study["counts"]["finished"], study["counts"]["cancelled"]) == (1, 3)
    assert "converged" in (folder / "table.csv").read_text()
    assert not (folder / "profile.pdf").exists()
