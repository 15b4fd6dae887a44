import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from support.calls import REDUNDANT

pytestmark = pytest.mark.browser


def tab_to(user, control):
    control.wait_for()
    for _ in range(80):
        if control.evaluate("control => control === document.activeElement"):
            return
        user.page.keyboard.press("Tab")
    pytest.fail(f"the Tab key never reached {control}")


def test_a_fit_needs_only_the_keyboard(user):
    keys = user.open().page.keyboard
    with user.page.expect_file_chooser() as chooser:
        tab_to(user, user.file_input)
        keys.press("Space")
    chooser.value.set_files({"name": "line.csv", "mimeType": "text/csv", "buffer": b"t,y\n0,1\n1,3\n2,5\n"})
    user.sees("y against t")
    tab_to(user, user.role("radio", "Line"))
    keys.press("ArrowDown")
    expect(user.model).to_have_value("y ~ a*t^2 + b*t + c")
    keys.press("ArrowUp")
    tab_to(user, user.page.locator("#fit summary", has_text="Options").filter(has_not_text="Reading").first)
    keys.press("Enter")
    tab_to(user, user.box("Upper bound of intercept"))
    keys.type("0")
    keys.press("Enter")
    user.sees("Converged, with a warning")
    shown = user.estimates()
    assert (shown["slope"][0], shown["intercept"]) == ("2.60", ["0", "", "on a bound"])
    expect(user.result).to_be_focused()
    tab_to(user, user.role("button", "Download the parameters as CSV"))
    with user.page.expect_download() as started:
        keys.press("Enter")
    assert started.value.suggested_filename.endswith(".csv")


@pytest.mark.parametrize(("width", "scheme"), [(360, "light"), (1280, "dark")])
def test_every_view_fits_the_screen_and_passes_axe(new_visitor, server_url, api, width, scheme):
    user = new_visitor(server_url, width=width, height=740, color_scheme=scheme)

    def check():
        user.unfold_all()
        assert user.page.evaluate("document.documentElement.scrollWidth") <= width
        found = Axe().run(user.page)
        assert found.violations_count == 0, found.generate_report()

    user.open().model.wait_for()
    check()
    user.upload("long" * 30 + ".csv", f"kind,{'wide' * 30},y\na,0,1\na,1,3\na,2,5.1\n{'lone' * 30},0,1\n")
    user.dots()
    check()
    user.choose("Fit each group", "By kind")
    user.pick("Line")
    user.run(until="1 of 2 groups converged")
    check()
    user.run("Cooling tea")
    expect(user.role("heading", "Converged")).to_be_in_viewport()
    user.box("At time_min").fill("1, 100")
    user.press("Predict")
    expect(user.text("beyond the data")).to_be_visible()
    check()
    user.open("#/solve").run("A Weibull likelihood")
    user.formula.fill("a_name_that_goes_on_and_on_and_on_for_longer_than_any_phone_is_wide^2 + (")
    expect(user.page.locator("mark")).to_be_attached()
    check()
    spec = {"problems": [{"name": "wood", "n": [4, 8]}], "methods": ["hz", "fr", "partan-al-bayati-ahmed"]}
    study = api.submit(spec | {"label": "long" * 40}, "studies")
    user.open(f"#/studies/{study}").sees("Finished")
    check()
    for kind, heading in (("studies", "Finished"), ("jobs", "Converged, with a warning")):
        spec = {"problem": REDUNDANT} if kind == "jobs" else {"problems": [REDUNDANT]}
        user.open(f"#/{kind}/{api.submit(spec, kind)}").sees(heading)
        expect(user.text("does not fix a and s")).to_be_visible()
        check()
    user.role("link", "History").click()
    user.role("button", "curl").first.click()
    check()


def test_the_api_description_comes_from_this_server_alone(user):
    user.open().role("link", "API").click()
    expect(user.page.get_by_text("/v1/studies/{id}/table").first).to_be_visible()
