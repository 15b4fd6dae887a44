"""What the page says and chooses when a file is read with faults, or not at all."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from browser.trial import TRIAL
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

CLIPPED = "lists => lists.filter((list) => list.scrollHeight > list.clientHeight).length"


@pytest.fixture
def user(new_visitor, server_url):
    return new_visitor(server_url, width=1366, height=800).open()


def expect_axes(user, y, x):
    expect(user.role("combobox", "Y")).to_have_value(y)
    expect(user.role("combobox", "X")).to_have_value(x)


def test_a_spoiled_column_is_named_first_then_mended_fitted_and_reopened(user):
    user.upload("trial.xlsx", TRIAL)
    dialog = user.page.get_by_role("dialog")
    expect(dialog.get_by_role("listitem").first).to_contain_text("'lost'")
    expect(dialog.get_by_role("listitem").last).to_be_in_viewport(ratio=1)
    assert dialog.get_by_role("list").evaluate_all(CLIPPED) == 0
    expect(user.role("combobox", "Table")).to_contain_text("rows 4–11: Date, Treatment")
    user.press("Done")
    user.sees("A column needs mending")
    expect_axes(user, "height_cm", "date")
    assert [fault["id"] for fault in Axe().run(user.page).response["violations"]] == []

    user.press("Show the file’s rows")
    user.box("Missing codes").fill("lost")
    user.press("Done")
    user.sees("Height (cm) against Date")
    expect(dialog).to_be_hidden()
    user.pick("Line")
    user.run(until="Converged, with a warning")
    expect(user.text("date is in days since 2024-03-01")).to_be_in_viewport(ratio=1)

    user.page.reload()
    user.press("Preview")
    expect(dialog.locator("tr.header")).to_have_text("3NamesDateTreatmentHeight (cm)OK")
    expect(dialog.get_by_role("button")).to_have_text(["Done"])


def test_axes_are_guessed_afresh_until_the_user_chooses(user):
    user.upload("first.csv", "t,ok\n1,TRUE\n2,FALSE\n3,TRUE\n")
    expect_axes(user, "ok", "t")
    wider = "t,ok,u,v\n1,TRUE,5,2\n2,FALSE,7,3\n3,TRUE,8,9\n"
    user.upload("second.csv", wider)
    expect_axes(user, "u", "t")
    user.choose("Y", "v")
    user.upload("third.csv", wider)
    expect(user.result).to_contain_text("third.csv")
    expect_axes(user, "v", "t")
    user.upload("late.csv", "mass,day\n5,2024-03-01\n7,2024-03-02\n8,2024-03-04\n")
    expect_axes(user, "mass", "day")
    user.upload("alone.csv", "w\n1.5\n2.5\n4.5\n")
    user.sees("Nothing to plot")
    expect_axes(user, "w", "")


def test_a_refusal_is_shown_over_the_rows_that_it_is_about(user):
    user.expects_status(422)
    dialog = user.page.get_by_role("dialog")
    user.upload("trial.xlsx", TRIAL)
    user.choose("Sheet", "Notes")
    expect(dialog.get_by_role("alert")).to_contain_text("'Notes'")
    expect(dialog.get_by_role("row")).to_have_text(["1Not readMeasured by Ann"])
    expect(dialog).to_contain_text("keeps the earlier 8 rows of the sheet Growth")
    user.press("Done")

    user.upload("sound.csv", "x,y\n1,2\n2,3\n3,5\n")
    user.sees("y against x")
    rows = "".join(f"A,{row},{row % 7}\n" for row in range(2, 100))
    user.upload("totals.csv", f"g,x,y\n{rows}Total,4949,295\n" + "\nA long footer" * 30)
    expect(dialog.get_by_role("alert")).to_contain_text("row 100")
    expect(dialog.locator("[data-row='100']")).to_have_text("100Total,4949,295")
    expect(user.page.locator("#fit .dataset")).to_be_empty()
    user.box("Rows").fill("2-99")
    user.box("Rows").press("Enter")
    expect(dialog).to_contain_text("98 rows and 3 columns are read")
