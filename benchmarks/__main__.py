"""Run every benchmark, each in a process of its own.

`python -m benchmarks release OTHER_PYTHON` instead compares this installation with an earlier release.
"""

import argparse
import subprocess
import sys

SELF_CONTAINED = ("formulas", "large", "iterations", "service", "papers", "catalogue")
NEED_A_LIST = ("cutest", "nist")


def main() -> None:
    if sys.argv[1:2] == ["release"]:
        sys.exit(subprocess.run([sys.executable, "-m", "benchmarks.release", *sys.argv[2:]]).returncode)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    for name in NEED_A_LIST:
        parser.add_argument(f"--{name}", metavar="JSON", help=f"the problems: see benchmarks/{name}.py")
    lists = vars(parser.parse_args())
    failed = []
    for name in (*NEED_A_LIST, *SELF_CONTAINED):
        print(f"## {name}\n", flush=True)
        arguments = [lists[name]] if name in lists else []
        if None in arguments:
            print(f"Not run: it needs --{name}.\n")
        elif subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments]).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
