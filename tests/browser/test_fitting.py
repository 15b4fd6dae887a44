"""From a file to a curve with errors. SciPy's curve_fit and hand-worked lines give the right answers."""

import csv
import io
import math
import re
from itertools import pairwise

import numpy as np
import pytest
from browser.visitor import DECAY, as_csv
from playwright.sync_api import expect
from scipy import stats
from scipy.optimize import curve_fit

pytestmark = pytest.mark.browser

T, SIGNAL = np.loadtxt(DECAY.read_text().replace(",", ".").splitlines()[1:], delimiter=";").T
DOUBTFUL = "Converged, with a warning"
MARKUP = "<img src=x>"


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def rounded(value, error):
    decimals = 1 - math.floor(math.log10(error))
    return [f"{value:.{decimals}f}", f"± {error:.{decimals}f}"]


def with_decay(user):
    user.open().upload(DECAY.name, DECAY.read_text())
    user.sees("Signal (mV) against Time (s)")
    return user


def test_a_dropped_file_ends_in_scipys_values_and_errors(user, api):
    user.open().drop(DECAY.name, DECAY.read_text())
    assert user.dots() == [21]
    user.pick("Decay to a level")
    expect(user.model).to_have_value("signal_mv ~ a*exp(-k*time_s) + c")
    job = user.run()
    assert not api.job(job)["spec"]["problem"].get("variables")

    values, covariance = curve_fit(decay, T, SIGNAL)
    errors, shown = np.sqrt(np.diag(covariance)), user.estimates()
    for name, value, error in zip("akc", values, errors, strict=True):
        low, high = (rounded(end, error)[0] for end in stats.t.interval(0.95, 18, value, error))
        assert shown[name] == [*rounded(value, error), f"{low} to {high}"]
    half_life = math.log(2) / values[1]
    assert shown["half_life"][:2] == rounded(half_life, half_life * errors[1] / values[1])
    assert user.dots() == [21, 21]
    expect(user.result.locator("path.band")).to_have_count(2)
    expect(user.role("region", "Goodness of fit")).to_contain_text("freedom18")
    expect(user.text("is no proof")).to_have_count(1)

    for kind, opening in (("SVG", b"<?xml"), ("PNG", b"\x89PNG"), ("PDF", b"%PDF")):
        assert user.download("the plot", kind)[1].startswith(opening)
    residuals, parameters = (
        list(csv.DictReader(io.StringIO(user.download(what, "CSV")[1].decode())))
        for what in ("the residuals", "the parameters")
    )
    assert [float(row["residual"]) for row in residuals] == pytest.approx(
        SIGNAL - decay(T, *values), abs=1e-5
    )
    assert [float(row["standard_error"]) for row in parameters[:3]] == pytest.approx(errors, rel=1e-4)
    assert "signal_mv ~ a*exp(-k*time_s) + c" in user.curl_line()


def test_every_common_model_is_found_without_starts_beside_columns_named_like_its_parameters(user):
    t = np.linspace(30, 630, 61)
    peak = np.exp(-((t - 300) ** 2) / (2 * 40**2))
    curves = {
        "Line": 0.2 * t - 7,
        "Quadratic": 0.001 * t**2 - t + 5,
        "Cubic": 2e-6 * t**3 - 0.002 * t**2 + 0.5 * t,
        "Exponential": 3 * np.exp(0.004 * t),
        "Decay to a level": 90 - 60 * np.exp(-0.01 * t),
        "Two decays": 90 * np.exp(-0.04 * t) + 30 * np.exp(-0.005 * t) + 2,
        "Gaussian peak": 20 * peak + 1,
        "Lorentzian peak": 20 / (1 + ((t - 200) / 30) ** 2) + 1,
        "Two peaks": 20 * peak + 12 * np.exp(-((t - 480) ** 2) / (2 * 25**2)) + 1,
        "Sigmoid": 15 / (1 + np.exp(-0.02 * (t - 400))) + 1,
        "Dose–response": 5 + 20 / (1 + (t / 200) ** 3),
        "Michaelis–Menten": 12 * t / (90 + t),
        "Power law": 3 * t**0.4,
        "Sine": 8 * np.sin(t / 20 + 1) + 2,
        "Damped sine": 8 * np.exp(-t / 300) * np.sin(t / 20 + 1) + 2,
    }
    noise = np.random.default_rng(1).normal(0, 0.01, len(t))
    columns = {"k": t} | {f"y{index}": y + noise for index, y in enumerate(curves.values())}
    user.open().upload("curves.csv", as_csv(columns | dict.fromkeys(["baseline", "Phase (deg)", "pi"], t)))
    expect(user.role("radiogroup", "Common models").get_by_role("radio")).to_have_count(len(curves))
    for index, name in enumerate(curves):
        user.choose("Y", f"y{index}")
        user.pick(name)
        user.run()
        scatter = user.page.locator("dt:text('Residual SD') + dd").inner_text()
        assert float(scatter) == pytest.approx(noise.std(), rel=0.1), name


def test_unix_times_and_tiny_values_get_honest_ticks_and_digits(user):
    seconds = np.arange(0, 86_400, 3600)
    current = 1e-9 * decay(seconds, 5, 4e-5, 1) + np.random.default_rng(2).normal(0, 3e-11, len(seconds))
    user.open().upload("log.csv", as_csv({"time": seconds + 1_700_000_000, "current": current}))
    user.pick("Decay to a level")
    expect(user.model).to_have_value("current ~ a*exp(-k*(time - 1700000000)) + c")
    user.run()
    value, error, _ = user.estimates()["a"]
    assert re.fullmatch(r"[45]\.\d{3}e-9 ± 0\.0\d\de-9", f"{value} {error}")
    labels = user.result.locator(".chart text")
    assert {"1,700,020,000", "4×10−9"} <= set(labels.all_text_contents())
    boxes = [label.bounding_box() for label in labels.filter(has_text="1,700").all()]
    assert all(a["x"] + a["width"] < b["x"] for a, b in pairwise(boxes))


def test_doses_get_a_log_axis_that_keeps_the_control_and_the_download_follows_the_toggle(user):
    user.open().run("An inhibitor")
    toggle, labels = user.role("checkbox", "Log x"), user.result.locator(".chart text")
    expect(toggle).to_be_checked()
    assert user.dots() == [33, 33]
    assert {"0", "1", "10", "1,000"} <= set(labels.all_text_contents())
    logarithmic = user.download("the plot", "PNG")[1]
    toggle.uncheck()
    assert "4000" in {text.replace(",", "") for text in labels.all_text_contents()}
    assert user.download("the plot", "PNG")[1] != logarithmic


def test_a_prediction_has_the_textbooks_intervals(user):
    x, y = np.arange(6.0), np.array([1.1, 2.9, 5.2, 6.8, 9.3, 10.7])
    user.open().upload("line.csv", as_csv({"x": x, "y": y}))
    user.pick("Line")
    user.run()
    user.press("Predict")
    expect(user.box("At x")).to_have_accessible_error_message("Error: give a value of x")
    user.box("At x").fill("2.5, 10")
    user.box("At x").press("Enter")
    expect(user.role("group", "Predictions")).to_be_visible()
    _, middle, beyond = user.rows("Predictions")
    # At the mean of x, the curve's variance is s²/n, and a new point's is s²(1 + 1/n).
    s = math.sqrt(np.sum((y - np.polyval(np.polyfit(x, y, 1), x)) ** 2) / 4)
    assert float(middle[1]) == pytest.approx(y.mean(), abs=1e-3)
    for cell, share in ((middle[2], 1 / 6), (middle[3], 7 / 6)):
        expected = stats.t.interval(0.95, 4, y.mean(), s * math.sqrt(share))
        assert [float(end) for end in cell.split(" to ")] == pytest.approx(expected, abs=5e-3)
    assert (middle[0], beyond[0]) == ("2.5", "10beyond the data")


def test_the_options_reach_the_fit_and_come_back_after_a_reload(user, api):
    with_decay(user).model.fill("signal_mv ~ a*exp(-k*time_s) + c")
    user.unfold("Options")
    user.box("Start of k").fill("0.3")
    user.box("Upper bound of a").fill("20")
    user.role("checkbox", "Fix c").check()
    user.press("Run")
    expect(user.box("Start of c")).to_have_accessible_error_message("Error: give c a value to be fixed at")
    user.box("Start of c").fill("0.3")
    user.role("combobox", "Error bars").fill("0.05")
    user.page.get_by_role("checkbox", name="true standard deviations").check()
    user.choose("Loss", "Huber")
    user.choose("Search for starts", "For every parameter")
    user.box("Derived quantities").fill("tau = 1/k\n\ntotal = a + c")
    spec = api.job(user.run())["spec"]
    given = {
        "variables": {"k": 0.3},
        "fixed": {"c": 0.3},
        "sigma": 0.05,
        "absolute_sigma": True,
        "loss": "huber",
        "search": True,
        "report": {"tau": "1/k", "total": "a + c"},
    }
    assert {name: spec["problem"][name] for name in given} == given
    assert spec["problem"]["bounds"]["upper"] == {"a": 20}
    assert user.estimates()["c"] == ["0.3", "", "fixed"]
    expect(user.result.locator("path.bars")).to_have_count(1)

    user.page.reload()
    expect(user.text("starts, fixed, bounds, error bars, Huber loss, tau, total, search")).to_be_visible()
    expect(user.role("radio", "Decay to a level")).to_be_checked()
    assert api.job(user.run())["spec"] == spec


def test_undetermined_parameters_get_a_warning_and_no_error(user):
    with_decay(user).model.fill("signal_mv ~ a*b*exp(-k*time_s) + c")
    user.run(until=DOUBTFUL)
    expect(user.role("list", "Warnings")).to_contain_text("a and b")
    expect(user.role("list", "Warnings")).to_be_in_viewport()
    shown = user.estimates()
    assert shown["a"][1:] == shown["b"][1:] == ["", "not determined"]
    assert shown["k"][1].startswith("±")


def test_a_run_that_stops_short_does_not_look_like_a_fit(user):
    with_decay(user).pick("Decay to a level")
    user.unfold("Options")
    for name in "akc":
        user.box(f"Start of {name}").fill("3")
    user.choose("Search for starts", "Never")
    user.unfold("Solver")
    user.choose("Method", "levenberg-marquardt")
    user.unfold("When to stop")
    user.box("Most iterations").fill("1")
    user.run(until="Iteration limit")
    expect(user.role("list", "Warnings")).to_contain_text("The fit did not converge")
    user.sees("Where the run stopped")
    assert user.rows("Parameters found")[0] == ["Name", "Value"]
    expect(user.result.locator("path.band")).to_have_count(0)
    expect(user.result.locator("path.fitted")).not_to_have_css("stroke-dasharray", "none")
    expect(user.role("button", "Predict")).to_have_count(0)


def test_mistakes_in_a_model_are_shown_where_they_stand(user):
    user.expects_status(422)
    user.open().press("Run")
    expect(user.text("give a table first")).to_be_visible()
    with_decay(user).press("Run")
    expect(user.model).to_have_accessible_description("Error: choose a model above, or type one")
    mark = user.page.locator("mark")
    user.model.fill("signal_mv ~ 2a")
    expect(mark).to_have_text("a")
    for model, culprit in (("signal_mv ~ a*expp(time_s)", "expp"), ("voltage ~ a*time_s", "voltage")):
        user.model.fill(model)
        user.press("Run")
        expect(mark).to_have_text(culprit)
    user.model.fill("signal_mv ~ a*exp(-k*tmie) + c")
    user.press("Change to time_s")
    expect(user.model).to_have_value("signal_mv ~ a*exp(-k*time_s) + c")
    expect(user.text("it needs a start")).to_have_count(0)
    user.model.fill("signal_mv ~ a*exp(-time_s/tmie) + c")
    user.press("Give it a start")
    user.page.keyboard.type("2")
    user.run()
    expect(user.text("it needs a start")).to_have_count(0)


def test_the_columns_and_the_model_follow_each_other(user):
    user.open().upload("three.csv", "u,v,w\n1,2,9\n2,4.1,7\n3,5.9,\n4,8.2,2\n5,9.9,1\n")
    user.model.fill("w ~ p*v + q")
    user.sees("w against v")
    expect(user.text("1 row with a value missing")).to_be_visible()
    user.run(until=DOUBTFUL)
    user.choose("X", "w")
    expect(user.model).to_have_value("v ~ p*w + q")
    user.sees("v against w")
    user.model.fill("v ~ p*w + q*u")
    user.run(until=DOUBTFUL)
    expect(user.text("Observed = fitted")).to_be_visible()
    expect(user.box("At u")).to_be_visible()


def test_a_plate_has_a_plot_and_a_row_for_each_well_and_a_way_into_each(user, api):
    study = user.open().run("A plate of 96 wells", until="All 96 groups converged")
    plots = user.role("group", "Plots of the groups").get_by_role("link")
    expect(plots.locator("path.fitted")).to_have_count(96)
    head, *body = user.rows("Parameters of the groups")
    assert (head, len(body)) == (["well", "vmax", "km", "Outcome"], 96)
    row = api.json(f"/v1/studies/{study}/parameters")["rows"][1]
    vmax = row["parameters"]["vmax"]
    assert body[1][:2] == ["A2", " ".join(rounded(vmax["value"], vmax["standard_error"]))]
    assert user.download("the parameters", "CSV")[1].count(b"\n") == 97

    plots.first.press("ArrowRight")
    user.page.keyboard.press("Enter")
    user.sees("Converged")
    assert user.page.url.endswith(row["job"])
    expect(user.text("Only the group A2")).to_be_visible()
    assert api.job(user.run())["result"]["variables"]["vmax"] == vmax["value"]
    user.page.go_back()
    user.role("link", "Back to all groups").click()
    user.sees("All 96 groups converged")


def test_a_bad_group_says_why_and_users_text_stays_text(user):
    rows = [(MARKUP, 0, 1), (MARKUP, 1, 3.1), (MARKUP, 2, 4.9), ("lone", 0, 1)]
    text = f"kind,t {MARKUP},y\n" + "".join(f"{kind},{t},{y}\n" for kind, t, y in rows)
    user.open().upload(f"{MARKUP}.csv", text)
    user.sees(f"y against t {MARKUP}")
    user.choose("Fit each group", "By kind")
    user.pick("Line")
    user.run(until="1 of 2 groups converged")
    expect(user.role("list", "Groups in doubt")).to_have_text(re.compile("^lone: .*1 row"))
    _, good, bad = user.rows("Parameters of the groups")
    assert (good[0], good[1][:4], bad) == (MARKUP, "1.95", ["lone", "–", "–", "Failed"])
    assert user.download("the plots", "PDF")[1].startswith(b"%PDF")
    user.role("list", "Groups in doubt").get_by_role("link").click()
    user.sees("Failed")
    expect(user.result).to_contain_text("1 row")
    user.role("link", "History").click()
    expect(user.role("link", f"{MARKUP}.csv, by kind")).to_be_visible()
    expect(user.page.locator("img[src=x]")).to_have_count(0)


def test_history_tells_fits_apart_and_reopens_them_whole(user, api):
    user.open().upload("first.csv", DECAY.read_text())
    user.pick("Decay to a level")
    first = user.run()
    estimates = user.estimates()
    user.upload("second.csv", "p,q\n0,1\n1,3.1\n2,4.9\n")
    user.sees("q against p")
    user.pick("Line")
    user.run()
    user.role("link", "History").click()
    newer, older = (user.role("region", "Jobs").get_by_role("listitem").nth(index) for index in (0, 1))
    expect(newer).to_contain_text("second.csvq ~ slope*p + intercept")
    expect(older).to_contain_text("first.csvsignal_mv ~ a*exp(-k*time_s) + c")
    older.get_by_role("link").click()
    for _ in ("as opened", "after a reload"):
        expect(user.model).to_have_value("signal_mv ~ a*exp(-k*time_s) + c")
        expect(user.role("combobox", "X")).to_have_value("time_s")
        assert (user.dots(), user.estimates()) == ([21, 21], estimates)
        user.page.reload()

    user.expects_status(404, 409, 410)
    user.sees("Converged")
    api.delete(f"/v1/datasets/{api.job(first)['spec']['problem']['dataset']}").raise_for_status()
    user.page.reload()
    expect(user.role("region", "Plot").get_by_role("alert")).to_be_visible()
    assert user.estimates() == estimates


def test_a_fit_of_inline_data_fills_the_form_that_repeats_it(user, api):
    data = {"t": T.tolist(), "y": SIGNAL.tolist()}
    job = api.solve({"problem": {"model": "y ~ a*exp(-k*t) + c", "data": data, "sigma": [0.05] * 21}})
    user.open(f"#/jobs/{job['id']}").sees("Converged")
    assert api.job(user.run())["spec"] == job["spec"]


def test_the_examples_fit(user):
    user.open().run("Try an example")
    assert float(user.estimates()["half_life"][0]) == pytest.approx(13, rel=0.1)
    user.run("A ringing circuit")
    assert abs(float(user.estimates()["period"][0])) == pytest.approx(2 * math.pi * 5 * 2.5e-9, rel=0.01)
