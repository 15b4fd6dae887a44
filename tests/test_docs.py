"""The manual's examples run as they stand.

A page's `sh` blocks make one script and its `python` blocks another, so a block may use what earlier ones
made. They run in a folder that holds examples/, against a real server. `console` blocks are not run.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from support.servers import environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
INTERPRETERS = {"sh": ["bash", "-euxo", "pipefail"], "python": [sys.executable]}
SECONDS = 200


def script_of(page, language):
    """The page with all but these blocks blanked, so that a failure gives the page's own line number."""
    text = page.read_text(encoding="utf-8")
    lines = [""] * (text.count("\n") + 1)
    for block in BLOCK.finditer(text):
        if block[2] == language:
            for place, line in enumerate(block[3].splitlines(), text.count("\n", 0, block.start(3))):
                lines[place] = line.removeprefix(block[1])
    return "\n".join(lines)


SCRIPTS = {
    f"{page.name}-{language}": (page, language, script)
    for page in PAGES
    for language in INTERPRETERS
    if (script := script_of(page, language)).strip()
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_the_examples_run(name, tmp_path, request):
    page, language, script = SCRIPTS[name]
    if ":8000" in script:
        script = re.sub(
            r"(http://)?(127\.0\.0\.1|localhost):8000", request.getfixturevalue("server_url"), script
        )
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / name).write_text(script, encoding="utf-8")
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (tmp_path / "output.log").open("w+", errors="replace") as output:
        process = subprocess.Popen(
            [*INTERPRETERS[language], name],
            cwd=tmp_path,
            env=environment(PATH=search_path, no_proxy="127.0.0.1", PS4="+ line $LINENO: "),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        with suppress(subprocess.TimeoutExpired):
            process.wait(SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        output.seek(0)
        printed = output.read()
    assert process.wait() == 0, printed[-4000:]
    # Without -f, curl succeeds on a refusal. A page that means to show one quotes the reply.
    refusal = re.search(r'"type":"about:blank".*', printed)
    assert not refusal or "about:blank" in page.read_text(encoding="utf-8"), refusal[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), f"{target} does not exist"
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
