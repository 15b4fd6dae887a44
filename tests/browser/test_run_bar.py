"""On a laptop's screen the bar that holds Run covers nothing, and is in sight until a form is unfolded."""

import pytest
from browser.trial import TRIAL
from browser.visitor import DECAY
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

# Whatever shares a part of the screen with the bar, at each place to which the page can be scrolled.
COVERED = """() => {
    const bar = [...document.querySelectorAll(".run")].find((one) => one.checkVisibility());
    const others = [...document.querySelectorAll("main *")].filter(
        (one) => one.checkVisibility() && !bar.contains(one) && !one.contains(bar));
    const covered = new Set();
    for (let top = document.documentElement.scrollHeight; top > -100; top -= 100) {
        scrollTo(0, top);
        const a = bar.getBoundingClientRect();
        for (const other of others.filter((one) => !one.closest(".outcome svg"))) {
            const b = other.getBoundingClientRect();
            const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
            const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
            if (across > 0.5 && down > 0.5) covered.add(other.outerHTML.slice(0, 80));
        }
    }
    return [...covered];
}"""


@pytest.fixture
def laptop(new_visitor, server_url):
    return new_visitor(server_url, width=1366, height=800)


def check(user, run="Run", in_sight=True):
    button = user.role("button", run)
    expect(button).to_be_visible()
    assert user.page.evaluate(COVERED) == []
    if in_sight:
        expect(button).to_be_in_viewport(ratio=1)


def check_unfolded(user, run="Run"):
    user.unfold_all()
    check(user, run, in_sight=False)


def test_a_fit_hides_nothing(laptop):
    check(laptop.open())
    laptop.upload(DECAY.name, DECAY.read_text())
    laptop.pick("Damped sine")
    laptop.sees("Signal (mV) against Time (s)")
    check(laptop)
    laptop.run("Cooling tea")
    check(laptop)
    for part in (laptop.role("img", "Temperature (°C) against Time (min), with the fit and its residuals"),
                 laptop.role("rowheader", "c")):  # fmt: skip
        expect(part).to_be_in_viewport(ratio=1)
    laptop.model.fill("temperature_c ~ a*tmie")
    expect(laptop.role("button", "Change to time_min")).to_be_in_viewport(ratio=1)
    check(laptop, in_sight=False)
    check_unfolded(laptop)


@pytest.mark.parametrize("page", ["fit", "solve"])
def test_a_file_with_warnings_leaves_run_in_sight(laptop, page):
    laptop.open(f"#/{page}").upload("trial.xlsx", TRIAL)
    laptop.press("Done")
    check(laptop)
    laptop.press("Preview")
    laptop.box("Missing codes").fill("lost")
    laptop.press("Done")
    expect(laptop.role("button", "Insert height_cm")).to_be_enabled()
    if page == "fit":
        laptop.pick("Two peaks")
        expect(laptop.model).not_to_be_empty()
    check(laptop)


def test_a_formula_and_the_catalogue_hide_nothing(laptop):
    check(laptop.open("#/solve"))
    laptop.run("Rosenbrock’s valley")
    check(laptop)
    laptop.role("radio", "Catalogue").check()
    check(laptop)
    laptop.run("A Weibull likelihood")
    laptop.formula.fill("+".join(f"{name}^2" for name in "abcdfghijk"))
    laptop.box("Start of k").wait_for()
    check_unfolded(laptop)


def test_a_study_hides_nothing(laptop):
    check(laptop.open("#/compare"), "Run study")
    for kind in ("Choose", "From a paper"):
        laptop.role("radio", kind).check()
        check(laptop, "Run study", in_sight=False)
    check_unfolded(laptop, "Run study")


def test_a_floating_bar_would_be_caught(laptop):
    laptop.open("#/compare").role("button", "Run study").wait_for()
    laptop.unfold_all()
    laptop.page.locator("#compare .run").evaluate("bar => bar.style.cssText = 'position: sticky; bottom: 0'")
    assert laptop.page.evaluate(COVERED)
