import re
import shutil
import subprocess
import sys
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
# Each folder that is shipped, and its place in a wheel.
SHIPPED = {"thalweg": "thalweg"} | {name: f"thalweg/{name}" for name in ("service", "worker", "migrations")}
MOST_SOURCE_FILES = 20
# What tools leave in a checkout.
NOT_OURS = (".", "__pycache__", "node_modules")


def files_in(root, *folders):
    paths = (
        path.relative_to(root) for folder in folders for path in (root / folder).rglob("*") if path.is_file()
    )
    return [path for path in paths if not any(part.startswith(NOT_OURS) for part in path.parts)]


def source_files():
    paths = files_in(ROOT, *SHIPPED, "benchmarks", "examples", "tests")
    return [path for path in paths if path.suffix in (".py", ".js", ".mjs", ".ts", ".css")]


def import_circle(*packages):
    """The modules of one circle, if there is any. Imports in functions and for type checking count."""
    graph = grimp.build_graph(*packages, cache_dir=None)
    try:
        TopologicalSorter(
            {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
        ).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_modules_import_each_other_in_a_circle(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    # In a test run, `service` may already name the folder of its tests.
    for name in ("service", "worker"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    assert import_circle("thalweg", "service", "worker", "migrations", "benchmarks") == []


@pytest.mark.parametrize("guard", ["def later():", "if TYPE_CHECKING:"])
def test_a_hidden_circle_would_show(guard, tmp_path, monkeypatch):
    (tmp_path / "ring").mkdir()
    for name, text in {"__init__": "", "a": "import ring.b", "b": f"{guard}\n    from . import a"}.items():
        (tmp_path / "ring" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    assert set(import_circle("ring")) == {"ring.a", "ring.b"}


def test_no_folder_is_crowded():
    counts = Counter(str(path.parent) for path in source_files())
    assert counts["thalweg/solver"]
    assert not {folder: count for folder, count in counts.items() if count > MOST_SOURCE_FILES}


def test_no_name_of_a_file_or_folder_starts_with_an_underscore():
    parts = {part for path in source_files() for part in path.parts}
    assert {part for part in parts if part.startswith("_")} == {"__init__.py", "__main__.py"}


def test_packaging_finds_every_file_and_new_folders(tmp_path):
    """Runs the step of setuptools that fills a wheel. A whole build would download its own setuptools."""
    project, built = tmp_path / "project", tmp_path / "built"
    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("thalweg/new/__init__.py", "thalweg/new/deep/part.py", "service/web/new-view/part.js"):
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).touch()
    # The setuptools that comes with Python 3.11 does not know this way to state a licence.
    settings = re.sub(r"(?m)^license.*\n", "", (ROOT / "pyproject.toml").read_text())
    (project / "pyproject.toml").write_text(settings)
    shutil.copy(ROOT / "README.md", project)
    command = [
        sys.executable,
        "-c",
        "import setuptools; setuptools.setup()",
        "build_py",
        "--build-lib",
        built,
    ]
    run = subprocess.run(command, cwd=project, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    expected = {Path(SHIPPED[path.parts[0]], *path.parts[1:]) for path in files_in(project, *SHIPPED)}
    assert set(files_in(built, ".")) == expected


def test_imports_run_one_way():
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_library_loads_no_heavy_package():
    script = "import sys, thalweg; thalweg.minimize('sum((x - 1)**2)', [0, 0]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "thalweg.solver" in loaded
    assert not {"fastapi", "celery", "sqlalchemy", "numba", "matplotlib"} & set(loaded)
