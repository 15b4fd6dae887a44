"""The manual's examples run as they stand, and print what the manual shows.

A page's `sh` blocks make one script and its `python` blocks another, so a block may use what earlier ones
made. They run in a folder that holds examples/, against a real server. `console` blocks are not run.

A `text` or `json` block that comes next after an example, under the same heading, is all that the example
writes to standard output. It may be spaced differently, and may leave things out with `…`. After a digit
that stands for more digits, on a line of its own for any lines, and elsewhere for any text within a line.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest
from support.servers import environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
INTERPRETERS = {"sh": ["bash", "-euxo", "pipefail"], "python": [sys.executable]}
SECONDS = 200
DIVIDER = "<next example>"
PRINT_DIVIDER = {"sh": f"echo '{DIVIDER}'", "python": f"print('{DIVIDER}', flush=True)"}


def script_of(page, language):
    """The page with all but these blocks blanked, so that a failure gives the page's own line number."""
    text = page.read_text(encoding="utf-8")
    lines = [""] * (text.count("\n") + 1)
    for block in BLOCK.finditer(text):
        if block[2] == language:
            fence = text.count("\n", 0, block.start())
            for place, line in enumerate([PRINT_DIVIDER[language], *block[3].splitlines()], fence):
                lines[place] = line.removeprefix(block[1])
    return "\n".join(lines)


def outputs_shown(text, language):
    """For each example in this language, the block that shows its output, or None."""
    for block, after in pairwise([*BLOCK.finditer(text), None]):
        if block[2] == language:
            under_same_heading = after and "\n#" not in text[block.end() : after.start()]
            yield after if under_same_heading and after[2] in ("text", "json") else None


def is_shown_by(shown, kind, printed):
    # The server's JSON has no spaces, and the manual lays it out for reading.
    space = r"\s*" if kind == "json" else r"\s+"

    def pattern_of(line):
        words = [re.sub(r"(?<=\d)…", r"\\d*", re.escape(word)) for word in line.split()]
        return r"(?:.*\n)*?\s*" if words == ["…"] else space.join(words).replace("…", ".*?") + space

    pattern = "".join(pattern_of(line) for line in shown.splitlines() if line.strip())
    return re.fullmatch(pattern, printed.strip() + "\n") is not None


SCRIPTS = {
    f"{page.name}-{language}": (page, language, script)
    for page in PAGES
    for language in INTERPRETERS
    if (script := script_of(page, language)).strip()
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SCRIPTS)
def test_the_examples_run_and_print_what_is_shown(name, tmp_path, request):
    page, language, script = SCRIPTS[name]
    if ":8000" in script:
        script = re.sub(
            r"(http://)?(127\.0\.0\.1|localhost):8000", request.getfixturevalue("server_url"), script
        )
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / name).write_text(script, encoding="utf-8")
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    logs = tmp_path / "output.log", tmp_path / "errors.log"
    with logs[0].open("wb") as output, logs[1].open("wb") as errors:
        process = subprocess.Popen(
            [*INTERPRETERS[language], name],
            cwd=tmp_path,
            env=environment(PATH=search_path, no_proxy="127.0.0.1", PS4="+ line $LINENO: "),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            start_new_session=True,
        )
        with suppress(subprocess.TimeoutExpired):
            process.wait(SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    printed, complaints = (log.read_text(encoding="utf-8", errors="replace") for log in logs)
    assert process.wait() == 0, printed[-2000:] + complaints[-2000:]
    text = page.read_text(encoding="utf-8")
    # Without -f, curl succeeds on a refusal. A page that means to show one quotes the reply.
    refusal = re.search(r'"type":"about:blank".*', printed)
    assert not refusal or "about:blank" in text, refusal[0]
    stale = [
        f"{page.name} shows\n{block[3]}but the example printed\n{part[:3000]}"
        for block, part in zip(outputs_shown(text, language), printed.split(DIVIDER)[1:], strict=True)
        if block and not is_shown_by(block[3], block[2], part)
    ]
    assert not stale, "\n\n".join(stale)


@pytest.mark.parametrize(
    ("shown", "kind", "printed", "agrees"),
    [
        ("k = 0.407…", "text", "  k =  0.40733\n", True),
        ("k = 0.407…", "text", "k = 0.417", False),
        ("k = 0.407…", "text", "k = 0.407e-9", False),
        ("k = 1", "text", "k = 1\nc = 2", False),
        ("k = …", "text", "k = 1\nc = 2", False),
        ("k = 1\n…", "text", "k = 1\nc = 2\nd = 3", True),
        ("…\nk = 1", "text", "k = 1", True),
        ("…\nk = 1", "text", "c = 2\npeak = 1", False),
        ("38 78", "text", "3878", False),
        ('{"id": "…", …,\n "n": 4}', "json", '{"id":"9a","x":[1],"n":4}', True),
        ('{"id": "…", …,\n "n": 4}', "json", '{"id":"9a","x":[1],"n":40}', False),
    ],
)
def test_only_what_is_left_out_may_differ(shown, kind, printed, agrees):
    assert is_shown_by(shown, kind, printed) == agrees


def test_an_output_belongs_to_the_example_before_it():
    example, output = "```sh\nls\n```\n", "```text\nx.csv\n```\n"
    text = f"{example}{example}It prints:\n{output}{example}## Next\n{output}{example}"
    assert [block and block[3] for block in outputs_shown(text, "sh")] == [None, "x.csv\n", None, None]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), f"{target} does not exist"
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
