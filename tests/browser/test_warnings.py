"""A doubtful answer does not look like a success, and the form says which stop rule it will get."""

import pytest
from playwright.sync_api import expect
from support.calls import BOUNDED, FIT, REDUNDANT

pytestmark = pytest.mark.browser

DOUBTFUL = "Converged, with a warning"
GREEN, AMBER = "rgb(25, 112, 61)", "rgb(133, 84, 10)"


def test_a_warning_is_shown_once_and_takes_the_green_from_a_result_and_its_history(user, api):
    clean, doubtful = (api.solve({"problem": problem}) for problem in (FIT, REDUNDANT))
    user.open(f"#/jobs/{doubtful['id']}")
    expect(user.role("heading", DOUBTFUL)).to_have_css("color", AMBER)
    message = doubtful["result"]["warnings"][0]["message"]
    expect(user.result.locator(".message.warning")).to_contain_text(message)
    assert user.result.inner_text().count(message) == 1
    remarks = {name: remark for name, _, remark in user.rows("Variables found")[1:]}
    assert remarks == {"a": "not determined", "s": "not determined", "c": ""}
    expect(user.result.get_by_role("img")).to_have_count(2)

    user.open(f"#/jobs/{clean['id']}")
    expect(user.role("heading", "Converged")).to_have_css("color", GREEN)
    expect(user.result.locator(".message.warning")).to_have_count(0)

    user.role("link", "History").click()
    for job, words, colour in ((clean, "Converged", GREEN), (doubtful, DOUBTFUL, AMBER)):
        badge = user.page.locator(f".entries li:has([href$='{job['id']}']) .badge")
        expect(badge).to_have_text(words)
        expect(badge).to_have_css("color", colour)


def test_a_study_marks_its_doubtful_runs(user, api):
    study = api.study({"problems": [FIT, BOUNDED | {"label": "bounded"}], "methods": ["lbfgs"]})
    user.open("#" + study.removeprefix("/v1"))
    expect(user.role("heading", "Finished")).not_to_have_css("color", GREEN)
    expect(user.text("2 of 2 runs converged, 1 of them with warnings")).to_be_visible()
    expect(user.text("Warning on bounded (n = 2) for lbfgs")).to_be_visible()
    assert [row[2].endswith("?") for row in user.rows("Runs")[1:3]] == [False, True]
    link = user.role("group", "Runs").get_by_role("link", name="?")
    expect(link).to_have_css("color", AMBER)
    link.click()
    user.sees(DOUBTFUL)
    assert user.rows("Variables found")[2] == ["c", "2", "on a bound"]


def test_a_jobs_empty_tolerance_follows_the_method(user, api):
    job = api.solve({"problem": FIT, "method": "hz"})
    user.open(f"#/jobs/{job['id']}").sees("Converged")
    user.text("When to stop").click()
    tolerance = user.box("Gradient tolerance")
    expect(tolerance).to_have_attribute("placeholder", "1e-6")
    user.choose("Method", "auto")
    expect(tolerance).to_have_attribute("placeholder", "none")
    expect(user.text("auto stops at a local minimum")).to_be_visible()
    assert api.job(user.run())["spec"]["stop"]["gtol"] is None

    # For auto, 1e-6 is a choice, and a copy keeps it.
    job = api.solve({"problem": FIT, "stop": {"gtol": 1e-6}})
    user.open(f"#/jobs/{job['id']}").page.reload()
    user.sees("Converged")
    assert api.job(user.run())["spec"] == job["spec"]


def test_a_studys_empty_tolerance_follows_its_methods(user, api):
    user.open("#" + api.study({"problems": [{"name": "wood", "n": 4}]}).removeprefix("/v1")).sees("Finished")
    user.text("When to stop").click()
    tolerance = user.box("Gradient tolerance")
    expect(tolerance).to_have_attribute("placeholder", "none")
    user.beta.fill("0")
    expect(tolerance).to_have_attribute("placeholder", "1e-6")
    user.beta.fill("")
    expect(tolerance).to_have_attribute("placeholder", "none")
    user.role("checkbox", "hz").check()
    expect(tolerance).to_have_attribute("placeholder", "1e-6")
    user.page.get_by_role("radio", name="paper").check()
    expect(tolerance).to_have_attribute("placeholder", "the paper’s")
