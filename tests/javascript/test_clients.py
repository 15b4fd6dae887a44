"""The programs of docs/javascript.md run as they stand, and the generated types are exact."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support.servers import environment

pytestmark = pytest.mark.node

HERE = Path(__file__).parent
PAGE = (HERE.parents[1] / "docs/javascript.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)


@pytest.fixture
def shell(tmp_path, server_url):
    """Runs commands in a folder that holds the page's programs, and gives what they printed."""
    assert (HERE / "node_modules").is_dir(), "`make test-node` installs the packages"
    (tmp_path / "node_modules").symlink_to(HERE / "node_modules")

    def for_this_server(text):
        return text.replace("http://127.0.0.1:8000", server_url)

    for name, language in {"fit.mjs": "js", "package.json": "json", "client.ts": "ts"}.items():
        (block,) = blocks(language)
        (tmp_path / name).write_text(for_this_server(block), encoding="utf-8")

    def run(commands):
        done = subprocess.run(
            ["bash", "-euc", for_this_server(commands)],
            cwd=tmp_path,
            env=environment(no_proxy="127.0.0.1", npm_config_offline="true"),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_the_page_names_the_versions_that_are_tested():
    assert json.loads(blocks("json")[0]) == json.loads((HERE / "package.json").read_text())


def test_plain_fetch_runs_a_fit(shell):
    assert shell("node fit.mjs") == blocks("text")[0]


def test_the_typed_client_runs_a_fit_and_reads_a_table_with_no_casts(shell):
    assert not re.search(r"\bas\b|\bany\b|@ts-|[\w)\]]!(?!=)", blocks("ts")[0])
    assert shell(blocks("bash")[0]).endswith(blocks("text")[1])


def test_the_generated_types_take_what_is_right_and_refuse_what_is_wrong(shell, tmp_path):
    shutil.copy(HERE / "expectations.ts", tmp_path / "client.ts")
    generate, compile_, _ = blocks("bash")[0].splitlines()
    shell(f"{generate}\n{compile_}")
