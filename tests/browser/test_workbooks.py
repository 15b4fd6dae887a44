"""Workbooks, and the preview on which a file's table is chosen."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from support.workbooks import GROWTH, growth_workbook, xlsx

pytestmark = pytest.mark.browser

MARKUP = "<img src=x>"


def output_of(*command):
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def test_a_workbook_is_fitted_by_groups_alike_from_the_page_the_terminal_and_curl(
    user, api, server_url, tmp_path
):
    path = tmp_path / "growth.xlsx"
    path.write_bytes(growth_workbook())
    user.open().upload(path.name, path.read_bytes())
    user.sees("Height (cm) against Date")
    expect(user.result.locator("svg")).to_contain_text("2024-03-07")
    expect(user.text("Sheet Growth, rows 5–14")).to_be_visible()
    user.choose("Fit each group", "By strain")
    model = "height_cm ~ a + b*date"
    user.model.fill(model)
    from_page = api.json(
        f"/v1/studies/{user.run(until='All 2 groups converged, 2 with warnings')}/parameters"
    )["rows"]

    thalweg = Path(sys.executable).with_name("thalweg")
    from_terminal = output_of(thalweg, "fit", model, path, "--by", "strain", "--json")["rows"]

    dataset = output_of("curl", "-s", f"{server_url}/v1/datasets", "-F", f"file=@{path}")["id"]
    spec = {"problems": [{"model": model, "dataset": dataset, "by": "strain"}], "methods": ["auto"]}
    study = output_of("curl", "-s", f"{server_url}/v1/studies?wait=60", "-d", json.dumps(spec))["id"]
    from_curl = output_of("curl", "-s", f"{server_url}/v1/studies/{study}/parameters")["rows"]

    answers = [
        {row["group"]: (row["rows"], row["parameters"]) for row in rows}
        for rows in (from_page, from_terminal, from_curl)
    ]
    assert answers[0] == answers[1] == answers[2]
    for group, line in GROWTH.items():
        rows, found = answers[0][group]
        assert (rows, found["a"]["value"], found["b"]["value"]) == pytest.approx((4, *line))


def test_the_preview_opens_when_in_doubt_and_settles_table_sheet_and_names(user):
    first = [[MARKUP], ["t", "y"], ["time", "signal"], [0, 1], [1, 2], [2, 4]]
    sideways = [["p", 1, 2, 3, 4], ["q", 5, 6, 7, 9]]
    user.open().upload(
        "runs.xlsx",
        xlsx({"One": first, "Two": [["u", "v"], [1, 5], [2, 7], [3, 8]], "Side": sideways}),
    )
    dialog = user.role("dialog", "Where is the table in runs.xlsx?")
    expect(dialog).to_be_visible()
    assert [fault["id"] for fault in Axe().run(user.page).response["violations"]] == []
    user.role("combobox", "Table").select_option("2")
    expect(dialog.locator("tr.header")).to_have_text("1Namesuv")
    user.choose("Sheet", "One")
    expect(dialog).to_contain_text(MARKUP)
    user.press("Take the names from row 3")
    expect(dialog.locator("tr.header")).to_have_text("3Namestimesignal")
    user.box("Rows").fill("4-5")
    user.box("Rows").press("Enter")
    expect(dialog).to_contain_text("2 rows and 2 columns")
    user.expects_status(422)
    user.box("Rows").fill("many")
    user.box("Rows").press("Enter")
    expect(dialog.get_by_role("alert")).to_contain_text("rows cannot be 'many'")
    user.choose("Sheet", "Side")
    user.role("checkbox", "Transpose").check()
    expect(dialog).to_contain_text("4 rows and 2 columns")
    user.press("Done")
    user.sees("q against p")
    user.press("Preview")
    expect(dialog).to_be_visible()
    expect(user.page.locator("img[src=x]")).to_have_count(0)
