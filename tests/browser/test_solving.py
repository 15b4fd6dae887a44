import json
import math

import numpy as np
import pytest
from browser.visitor import DECAY
from playwright.sync_api import expect
from scipy.optimize import curve_fit
from support.calls import ENDLESS

pytestmark = pytest.mark.browser


def test_a_dropped_table_is_fitted_as_the_api_and_scipy_fit_it(user, api):
    user.open("#/solve").drop(DECAY.name, DECAY.read_text())
    expect(user.role("list", "Columns").get_by_role("button")).to_have_text(["time_s", "signal_mv"])
    formula = "sum((signal_mv - a*exp(-k*time) - c)^2)"
    user.formula.fill(formula)
    job = user.run()

    dataset = api.post("/v1/datasets", content=DECAY.read_bytes()).json()["id"]
    problem = {"objective": formula, "variables": {"a": 1, "k": 1, "c": 1}, "dataset": dataset}
    expected = api.solve({"problem": problem})["result"]["variables"]
    assert user.solution() == pytest.approx(expected, rel=1e-9)
    name, content = user.download("the solution", "JSON")
    assert (name, json.loads(content)["variables"]) == (f"solution-{job}.json", expected)
    t, y = np.loadtxt(DECAY.read_text().replace(",", ".").splitlines()[1:], delimiter=";").T
    by_scipy, _ = curve_fit(lambda t, a, k, c: a * np.exp(-k * t) + c, t, y)
    assert list(expected.values()) == pytest.approx(by_scipy, rel=1e-5)
    expect(user.result.get_by_role("img")).to_have_count(2)
    assert user.download("the trace", "CSV")[1].startswith(b"iteration,f,")


def test_a_likelihood_has_errors_and_leaves_out_missing_rows(user):
    user.open("#/solve").upload("waits.csv", "id,wait\n1,1\n2,2\n3,\n4,3\n5,10\n")
    user.formula.fill("sum(wait/mu + log(mu))")
    user.unfold("Options")
    for words in ("negative log-likelihood", "missing values"):
        user.page.get_by_role("checkbox", name=words).check()
    user.box("Derived quantities").fill("square = mu^2")
    user.run(until="Converged, with a warning")
    # The mean of four waits, whose error is the mean over the root of four.
    shown = user.estimates()
    assert (shown["mu"][:2], shown["square"][:2]) == (["4.0", "± 2.0"], ["16", "± 16"])
    expect(user.role("combobox", "Method").get_by_role("option", name="marquardt")).to_have_count(0)
    user.role("link", "Compare").click()
    user.unfold_all()
    expect(user.role("checkbox", "lbfgs")).to_be_attached()
    expect(user.page.get_by_role("checkbox", name="marquardt")).to_have_count(0)


def test_a_matrix_is_maximised_over_and_shown_as_one(user, api):
    user.open("#/solve").formula.fill("7 - sum((M - [[1, 2], [3, 4]])^2) + 0*M[1, 1]")
    expect(user.box("Start of M")).to_have_value("[[1, 0], [0, 1]]")
    user.unfold("Options")
    user.role("checkbox", "Maximise it").check()
    expect(user.box("Formula to maximise")).to_be_visible()
    user.box("Derived quantities").fill("corner = M[0, 1]")
    spec = api.job(user.run())["spec"]
    assert user.rows("The matrix M") == [["M", "0", "1"], ["0", "1", "2"], ["1", "3", "4"]]
    assert user.rows("Derived quantities")[1:] == [["corner", "2"]]
    expect(user.result).to_contain_text("Objective7")
    user.page.reload()
    user.sees("Converged")
    assert api.job(user.run())["spec"] == spec


def test_a_doubtful_table_says_why_and_can_be_read_another_way(user):
    user.expects_status(422)
    user.open("#/solve").upload("book.xlsx", "PK\x03\x04\0\n")
    expect(user.text("save the sheet as CSV")).to_be_visible()
    user.upload("quoting.csv", "t,the option\n1,2\n2,oops\n3,4\n")
    expect(user.text("'oops'")).to_be_visible()
    expect(user.role("combobox", "Decimal")).to_be_hidden()
    user.upload("tilde.csv", "t~y\n1~2\n3~4\n")
    expect(user.role("combobox", "Delimiter")).to_be_visible()
    user.upload("doubtful.csv", "t;y\n1;1,250\n2;2,500\n")
    expect(user.page.get_by_role("dialog")).to_contain_text("'1,250' is ambiguous")
    user.press("Done")
    expect(user.text("'1,250' is ambiguous")).to_be_visible()
    expect(user.role("button", "Insert y")).to_be_disabled()
    user.press("1 warning")
    user.choose("Decimal", "comma")
    user.press("Done")
    user.formula.fill("sum((a*z - ")
    user.press("Insert y")
    user.page.keyboard.type(")^2)")
    expect(user.formula).to_have_value("sum((a*z - y)^2)")
    user.formula.fill("(a - 1)^2")
    expect(user.text("uses none of the table’s columns")).to_be_visible()
    user.formula.fill("sum((a*t - y)^2)")
    user.run()
    assert user.solution() == pytest.approx({"a": 1.25})


def test_a_mistyped_column_is_pointed_out_and_corrected_in_one_click(new_visitor, server_url):
    user = new_visitor(server_url, height=680)
    rows = "".join(f"{t},{60 * math.exp(-0.5 * t) + 20}\n" for t in range(10))
    user.open("#/solve").upload("tee.csv", f"zeit_min,temperatur_c\n{rows}")
    warning = user.text("is not a column, so")
    user.formula.fill("sum((temperatur_c - a*exp(-k*zeit_mn) - c)^2) + 0*sum(zeit_mn²)")
    expect(warning).to_have_text(["zeit_mn is not a column, so it will be fitted as a variable."])
    offer, run = (user.role("button", name).bounding_box() for name in ("Change to zeit_min", "Run"))
    assert offer["y"] + offer["height"] < run["y"]
    user.press("Change to zeit_min")
    expect(user.formula).to_have_value("sum((temperatur_c - a*exp(-k*zeit_min) - c)^2) + 0*sum(zeit_min²)")
    expect(warning).to_have_count(0)
    user.run()
    assert user.solution() == pytest.approx({"a": 60, "k": 0.5, "c": 20}, rel=1e-5)

    user.formula.fill("(temp - 1)^2")
    user.press("Keep it: temp")
    expect(warning).to_have_count(0)
    expect(user.box("Start of temp")).to_be_visible()
    expect(user.text("uses none of the table’s columns")).to_be_visible()


@pytest.mark.parametrize("refused", ["(a - 1", "coss(a)"], ids=["by the page", "by the server"])
def test_a_result_is_marked_as_earlier_after_a_refused_run(user, refused):
    user.expects_status(422)
    notice, result = user.text("This is an earlier run"), user.result.locator(".result")
    user.open("#/solve").formula.fill("(a - 1)^2")
    user.run()
    expect(notice).to_have_count(0)
    user.formula.fill(refused)
    user.press("Run")
    expect(notice).to_be_visible()
    expect(result).not_to_have_css("opacity", "1")
    user.role("link", "History").click()
    user.sees("History")
    user.role("link", "Solve").click()
    expect(notice).to_be_visible()
    user.formula.fill("(a - 2)^2")
    user.run()
    expect(notice).to_have_count(0)
    expect(result).to_have_css("opacity", "1")


def test_names_become_variables_with_starts_and_bounds(user, api):
    user.open("#/solve").formula.fill("(a - 3)^2 + (θ - 4)^2 + (e - 5)^2 + sum((v[:2] + 1)^2)")
    user.box("Upper bound of a").fill("2")
    user.box("Start of v").fill("7, −8")
    user.press("Make e a variable")
    job = user.run(until="Converged, with a warning")
    assert user.solution() == pytest.approx({"a": 2, "θ": 4, "e": 5, "v[0]": -1, "v[1]": -1}, rel=1e-6)
    assert api.job(job)["spec"]["problem"]["variables"] == {"a": 1, "θ": 1, "e": 1, "v": [7, -8]}


def test_a_click_on_run_counts_when_new_fields_move_the_button(user):
    user.open("#/solve").role("button", "Run").hover()
    user.page.mouse.down()
    user.formula.fill("(a - 2)^2")
    user.box("Start of a").wait_for()
    user.page.mouse.up()
    user.sees("Converged")


def test_a_mistake_is_marked_where_it_stands(user):
    user.expects_status(422)
    before_mark = "mark => mark.previousSibling.textContent"
    mark = user.page.locator("mark")
    user.open("#/solve").formula.fill("a^2 + 2b")
    expect(mark).to_have_text("b")
    expect(user.formula).to_have_accessible_description(
        "Column 8: expected an operator but found 'b': write * to multiply, as in 2*x"
    )
    # A letter beyond 16 bits is one column to the server, and two to JavaScript.
    user.formula.fill("r = 𝛼 - 1\n𝛼^2 + coss(r)")
    user.press("Run")
    expect(mark).to_have_text("coss")
    assert mark.evaluate(before_mark) == "r = 𝛼 - 1\n𝛼^2 + "
    expect(user.formula).to_be_focused()
    expect(user.text("Line 2, column 7: unknown function 'coss'")).to_be_visible()
    user.page.keyboard.press("Delete")
    expect(mark).to_have_count(0)


def test_a_refusal_stands_at_its_control(user, api):
    user.expects_status(422)
    user.open("#/solve").formula.fill("(a - 1)^2")
    user.box("Start of a").fill("0,5")
    user.press("Run")
    expect(user.box("Start of a")).to_have_accessible_error_message(
        "Error: write decimals with a point (0.5), 1000 without a comma, and lists as 1, 2"
    )

    user.role("radio", "Catalogue").check()
    user.choose("Problem", "wood")
    user.box("Size n").fill("7")
    user.press("Run")
    expect(user.box("Size n")).to_be_focused()
    expect(user.page.get_by_role("alert").filter(has_text="multiple of 4")).to_be_visible()

    user.box("Size n").fill("8")
    user.choose("Method", "dl")
    user.text("Method options").click()
    user.box("t").fill("0.25")
    user.choose("Line search", "cubic")
    user.text("When to stop").click()
    user.box("Most iterations").fill("-3")
    user.text("When to stop").click()
    user.press("Run")
    expect(user.box("Most iterations")).to_be_focused()
    user.box("Most iterations").fill("3")
    spec = api.job(user.run(until="Iteration limit"))["spec"]
    assert spec["problem"] == {"name": "wood", "n": 8}
    assert (spec["method"]["t"], spec["method"]["line_search"]["name"]) == (0.25, "cubic")
    assert spec["stop"]["max_iterations"] == 3


def test_a_run_is_watched_and_cancelled(user, api):
    job = api.submit(ENDLESS)
    user.open(f"#/jobs/{job}").sees("Running")
    plot = user.result.get_by_role("img", name="Objective")
    expect(plot).not_to_have_attribute("aria-label", plot.get_attribute("aria-label"))
    user.press("Cancel")
    user.sees("Cancelled")
    user.sees("Best point found")
    assert list(user.solution().values()) == pytest.approx(api.job(job)["result"]["x"], rel=1e-9)


def test_the_examples_run(user, api):
    user.open("#/solve")
    for example in ("A Weibull likelihood", "Rosenbrock’s valley", "Wood by Hager–Zhang"):
        assert api.job(user.run(example))["label"] == example
    with user.page.expect_response("**/v1/jobs") as posted:
        user.press("A chain of 5,000")
    assert api.cancel(posted.value.json()["id"])["spec"]["problem"]["n"] == 5000


@pytest.mark.parametrize(
    "spec",
    [
        {"problem": {"objective": "sum((x - c)^4)/n", "x0": [1], "n": 3, "data": {"c": [1, 2, 3]}}},
        {"problem": {"objective": "(e - 2)^2 + (n - pi)^2", "variables": {"e": 0, "n": 1e-7}}},
        {"problem": {"name": "wood", "n": 4, "x0": [2], "bounds": {"lower": {"x": 1.5}}}, "method": "lbfgs"},
        {
            "problem": {"name": "wood", "n": 4},
            "method": {"name": "custom", "beta": "t*dot(g, y)/dot(d, y)", "parameters": {"t": 0.9}}
            | {"line_search": {"name": "strong-wolfe", "c2": 0.3}, "restart": "never"},
            "stop": {"norm": "inf", "gtol": 1e-4},
        },
    ],
    ids=["inline data", "built-in names", "bounds", "own method"],
)
def test_a_linked_job_fills_the_form_that_repeats_it(user, api, spec):
    first = api.solve(spec)
    heading = "Converged, with a warning" if "bounds" in spec["problem"] else "Converged"
    user.open(f"#/jobs/{first['id']}").sees(heading)
    assert api.job(user.run(until=heading))["spec"] == first["spec"]


def test_odd_runs_are_drawn_and_the_form_follows_until_it_is_typed_in(user, api):
    for objective, start, heading in [
        ("log(a)", -1, "Not finite"),
        ("a^2", 0, "Converged"),
        ("-exp(a)", 1, "Unbounded"),
        ("1e300 + (a - 1)^2", 0, "Converged"),
    ]:
        job = api.solve({"problem": {"objective": objective, "variables": {"a": start}}})
        user.open(f"#/jobs/{job['id']}").sees(heading)
        expect(user.formula).to_have_value(objective)
        expect(user.result).to_contain_text(job["result"]["message"], ignore_case=True)
    user.formula.fill("my own work")
    user.page.go_back()
    user.sees("Unbounded")
    expect(user.formula).to_have_value("my own work")
    user.press("Edit a copy")
    expect(user.formula).to_have_value("-exp(a)")
