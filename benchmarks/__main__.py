"""Run every benchmark, each in a process of its own.

`python -m benchmarks release OTHER_PYTHON` instead compares this installation with an earlier release.
"""

import argparse
import subprocess
import sys

SELF_CONTAINED = (
    "formulas",
    "large",
    "iterations",
    "tables",
    "service",
    "papers",
    "catalogue",
    "fitting.starts",
)
# These take NIST's problems too, if they are given.
TAKE_NIST = ("fitting.answers", "fitting.speed")
# Each benchmark that needs a list of problems, and the option that gives it.
NEED_A_LIST = {"cutest": "cutest", "nist": "nist", "verdict": "cutest"}


def main() -> None:
    if sys.argv[1:2] == ["release"]:
        sys.exit(subprocess.run([sys.executable, "-m", "benchmarks.release", *sys.argv[2:]]).returncode)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    for name in dict.fromkeys(NEED_A_LIST.values()):
        parser.add_argument(f"--{name}", metavar="JSON", help=f"the problems: see benchmarks/{name}.py")
    lists = vars(parser.parse_args())
    failed = []
    for name in (*NEED_A_LIST, *TAKE_NIST, *SELF_CONTAINED):
        print(f"## {name}\n", flush=True)
        arguments = [lists[NEED_A_LIST[name]]] if name in NEED_A_LIST else []
        arguments += [lists["nist"]] if name in TAKE_NIST and lists["nist"] else []
        if None in arguments:
            print(f"Not run: it needs --{NEED_A_LIST[name]}.\n")
        elif subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments]).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
