import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_imports_run_one_way():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_library_loads_no_heavy_package():
    script = "import sys, thalweg; thalweg.minimize('sum((x - 1)**2)', [0, 0]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "thalweg.solver" in loaded
    assert not {"fastapi", "celery", "sqlalchemy", "numba", "matplotlib"} & set(loaded)
