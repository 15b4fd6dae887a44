import shlex
import shutil
from pathlib import Path

import pytest

from thalweg.cli import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with the examples in it."""
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("THALWEG_URL", raising=False)
    return tmp_path


@pytest.fixture
def command(folder, monkeypatch, capsys):
    """Run `thalweg ...` in this process, for its exit code, output and error output."""

    def run(line):
        monkeypatch.setattr("sys.argv", ["thalweg", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(params=["in-process", "server"])
def where(request):
    """The option that chooses where the work is done."""
    return f"--url {request.getfixturevalue('server_url')}" if request.param == "server" else ""
