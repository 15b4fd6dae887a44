import re

import pytest
from playwright.sync_api import expect
from support.calls import CRAWL, ENDLESS

pytestmark = pytest.mark.browser

BETA = "max(0, dot(g, y)/dot(d, y))"


def test_a_typed_beta_ends_in_a_latex_table_and_a_pdf_profile(user, api):
    user.open().role("link", "Compare").click()
    user.beta.fill(BETA)
    user.box("Sizes n").fill("12")
    study = user.run("Run study", until="Finished")
    spec = api.json(f"/v1/studies/{study}")["spec"]
    assert spec["problems"] == [{"suite": "cutest", "n": 12}]
    assert spec["methods"] == ["hz", "prp-plus", {"name": "custom", "label": "mine", "beta": BETA}]

    table = api.json(f"/v1/studies/{study}/table")
    head, *body, _, total, _ = user.rows("Runs")
    assert head == ["Problem", "n", "hz", "prp-plus", "mine"]
    assert len(body) * 3 == len(table["rows"])
    assert total[2:] == [f"{sums['iterations']} ({sums['evaluations']})" for sums in table["totals"]]
    statistics = api.json(f"/v1/studies/{study}/statistics")
    for test in ("summary", "friedman", "wilcoxon", "duncan", "duncan_blocked", "anova"):
        expect(user.role("region", "Statistics")).to_contain_text(statistics[test]["reading"])

    user.choose("Baseline", "mine")
    expect(user.role("rowheader", "% of mine")).to_be_visible()
    for kind, ending in (("LaTeX", "tex"), ("Markdown", "md"), ("CSV", "csv")):
        served = api.get(f"/v1/studies/{study}/table", params={"format": kind.lower(), "baseline": "mine"})
        assert user.download("the table", kind) == (f"table-{study}.{ending}", served.content)
    for kind, opening in (("PDF", b"%PDF"), ("PNG", b"\x89PNG"), ("SVG", b"<?xml")):
        name, content = user.download("the profile", kind)
        assert name == f"performance-profile-{study}.{kind.lower()}"
        assert content.startswith(opening)
    user.choose("Kind", "data")
    user.choose("Cost", "iterations")
    expect(user.role("img", "The data profile of 3 methods, by iterations")).to_be_visible()
    assert user.download("the profile", "CSV")[1].startswith(b"method,iterations,fraction")


def test_one_search_and_restart_can_be_given_to_every_method(user, api):
    user.open("#/compare").role("radio", "Choose").check()
    user.role("checkbox", "wood").check()
    user.beta.fill(BETA)
    study = user.run("Run study", until="Finished")
    notes = api.json(f"/v1/studies/{study}/table")["notes"]
    assert any("search" in note for note in notes)
    for note in notes:
        expect(user.role("region", "Table")).to_contain_text(note)

    expect(user.text("To compare betas alone")).to_be_visible()
    user.choose("Line search", "strong-wolfe")
    user.choose("Restart", "powell")
    study = user.run("Run study", until="Finished")
    rows = api.json(f"/v1/studies/{study}/table")["rows"]
    methods = [api.job(row["job"])["spec"]["method"] for row in rows]
    assert {method["name"] for method in methods} == {"hz", "prp-plus", "custom"}
    assert {(one["line_search"]["name"], one["restart"]) for one in methods} == {("strong-wolfe", "powell")}


def test_a_preset_shows_the_papers_figures_and_leads_to_its_runs(user, api):
    user.open("#/compare").role("radio", "From a paper").check()
    user.choose("Experiment", "metras-rasheed")
    study = user.run("Run study", until="Finished")
    first, _, _, _, below = api.json(f"/v1/studies/{study}/table")["rows"][:5]
    head, row, *_ = user.rows("Runs")
    assert "hz" not in head
    assert row[2] == f"{first['iterations']} ({first['evaluations']})published: 24 (104)"
    user.role("group", "Runs").press("Tab")
    user.page.keyboard.press("ArrowDown")
    user.page.keyboard.press("Enter")
    user.sees("Converged")
    assert user.page.url.endswith(below["job"])
    user.role("link", "Back to the study").click()
    user.sees("Finished")


def test_a_betas_mistake_is_marked_and_its_parameters_are_swept(user):
    user.expects_status(422)
    user.open("#/compare").role("radio", "Choose").check()
    user.press("Run study")
    expect(user.text("Choose at least one problem")).to_be_visible()
    user.role("checkbox", "wood").check()
    user.role("checkbox", "prp-plus").uncheck()
    user.beta.fill("dot(g, y - t*s)/dott(d, y)")
    user.press("Run study")
    expect(user.text("Give t a value")).to_be_visible()
    user.box("Parameter t").fill("0.1, 1")
    user.press("Run study")
    expect(user.page.locator("mark")).to_have_text("dott")
    user.beta.fill("dot(g, y - t*s)/dot(d, y)")
    user.run("Run study", until="Finished")
    assert user.rows("Runs")[0][2:] == ["hz", "mine (t=0.1)", "mine (t=1)"]


def test_a_study_shows_its_progress_and_is_cancelled(user, api):
    problems = [{"objective": "x[0]^2", "x0": [0]}, ENDLESS["problem"]]
    study = api.submit({"problems": problems, "methods": [CRAWL], "stop": ENDLESS["stop"]}, "studies")
    user.open(f"#/studies/{study}")
    expect(user.text("1 of 2 runs")).to_be_visible()
    user.sees("Running")
    user.press("Cancel")
    user.sees("Cancelled")
    expect(user.text("1 of 2 runs converged, 1 cancelled")).to_be_visible()


def test_a_wide_sweep_names_its_best_curves_and_can_be_repeated(user, api):
    method = {"name": "dl", "t": [step / 10 for step in range(12)], "restart": "every-n"}
    study = api.submit({"problems": [{"name": "wood", "n": [4, 8]}], "methods": [method]}, "studies")
    user.open(f"#/studies/{study}").sees("Finished")
    expect(user.role("region", "Profile").get_by_role("listitem")).to_have_text(
        [re.compile("^dl")] * 5 + ["7 others"]
    )
    expect(user.text("Final steps on wood: Kolmogorov")).to_be_visible()
    again = user.run("Run study", until="Finished")
    assert api.json(f"/v1/studies/{again}/spec") == api.json(f"/v1/studies/{study}/spec")


def test_the_examples_are_accepted(user, api):
    user.open("#/compare")
    for example, runs in (("A new beta on CUTEst", 150), ("Sweep a parameter", 39), ("Rerun a paper", 64)):
        with user.page.expect_response("**/v1/studies") as posted:
            user.press(example)
        study = posted.value.json()["id"]
        assert api.cancel(study, "studies")["runs"] == runs
        expect(user.page).to_have_url(re.compile(study))
