import json
import subprocess

import pytest
from playwright.sync_api import expect
from support.calls import ENDLESS, SMALL
from support.servers import environment, serve

pytestmark = pytest.mark.browser

AWKWARD = """<img src=x> it's "$HOME" `id` $(id) \\n ! é"""


def shell(line, **variables):
    done = subprocess.run(
        ["sh", "-c", line], capture_output=True, check=True, env=environment(no_proxy="*", **variables)
    )
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("kind", "spec"),
    [
        ("jobs", {"problem": {"objective": "r = a - 1 # it's\nr^2", "variables": {"a": 0}}, "method": "hz"}),
        (
            "jobs",
            {
                "problem": {
                    "objective": "sum((a - y)^2)",
                    "variables": {"a": 0},
                    "data": {"y": [0.5] * 50_000},
                }
            },
        ),
        (
            "studies",
            {
                "problems": [{"name": "wood", "n": 4, "label": AWKWARD}],
                "methods": [{"name": "hz", "label": AWKWARD}],
            },
        ),
    ],
    ids=["job", "long job", "study"],
)
def test_text_stays_text_and_the_curl_line_repeats_the_run(user, api, kind, spec):
    first = api.ended(api.submit(spec | {"label": AWKWARD}, kind), kind)
    entry = user.open("#/history").role("region", kind.title()).get_by_role("listitem").first
    expect(entry.get_by_role("link")).to_have_text(AWKWARD)
    entry.get_by_role("button", name="curl").click()
    listed = entry.locator("pre").inner_text()
    entry.get_by_role("link").click()
    expect(user.result).to_contain_text(AWKWARD)
    assert user.page.url.endswith(f"#/{kind}/{first['id']}")
    assert user.curl_line() == listed
    expect(user.page.locator("img[src=x]")).to_have_count(0)
    again = shell(listed)
    assert again["id"] != first["id"]
    assert again["spec"] == first["spec"]


def test_the_list_pages_keeps_up_and_deletes(user, api):
    user.expects_status(404)
    for index in range(20):
        api.submit(SMALL | {"label": f"small {index}"})
    job = api.submit(ENDLESS | {"label": "endless"})
    api.under_way(job)
    jobs = user.open("#/history").role("region", "Jobs")
    newest = jobs.get_by_role("listitem").first
    expect(newest).to_contain_text("Running")
    api.cancel(job)
    expect(newest).to_contain_text("Cancelled")
    jobs.get_by_role("button", name="Show older").click()
    expect(user.role("link", "small 0")).to_be_focused()
    user.page.once("dialog", lambda dialog: dialog.accept())
    newest.get_by_role("button", name="Delete").click()
    expect(newest).to_contain_text("small 19")
    user.open(f"#/jobs/{job}")
    expect(user.result.get_by_role("alert")).to_contain_text(f"Error: there is no job '{job}'")


def test_a_server_with_keys_that_goes_away_and_comes_back(new_visitor, tmp_path):
    with serve(tmp_path, workers=1, THALWEG_API_KEYS="team:a-long-enough-secret") as server:
        user = new_visitor(server.url)
        user.expects_status(401)
        user.open().box("API key").fill("wrong")
        user.press("Continue")
        expect(user.text("does not know that key")).to_be_visible()
        user.page.keyboard.press("Escape")
        user.press("Enter a key")
        user.box("API key").fill("a-long-enough-secret")
        user.press("Continue")
        user.role("link", "Solve").click()
        user.run("Rosenbrock’s valley")
        user.page.reload()
        expect(user.result.get_by_role("img")).to_have_count(2)
        assert user.download("the plot", "PDF")[1].startswith(b"%PDF")
        line = user.curl_line()
        assert "secret" not in line
        repeated = shell(line, THALWEG_API_KEY="a-long-enough-secret")
        assert repeated["result"]["variables"] == pytest.approx(user.solution(), rel=1e-9)

    user.excused.append("net::ERR_CONNECTION")
    user.press("Run")
    expect(user.text("The server cannot be reached")).to_be_visible()
    user.role("link", "History").click()
    expect(user.text("This page keeps trying")).to_be_visible()
    port = int(server.url.rpartition(":")[2])
    with serve(tmp_path, port=port, workers=1, THALWEG_API_KEYS="team:a-long-enough-secret"):
        expect(user.role("link", "Rosenbrock’s valley")).to_have_count(2)
        expect(user.text("This page keeps trying")).to_have_count(0)
        user.press("Forget key")
        expect(user.box("API key")).to_be_focused()
