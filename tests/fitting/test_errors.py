"""Standard errors, intervals and bands, against lmfit, closed forms and simulation."""

import lmfit
import numpy as np
import pytest
from scipy import stats
from support.fits import STARTS, T, Y, decay, errors, fit, fit_and_model, fitted, noise

from thalweg import InputError
from thalweg.solver import Stop

SIGMA = 0.02 + 0.03 * decay()


def by_lmfit(**options):
    tight = {"xtol": 1e-14, "ftol": 1e-14}
    return lmfit.Model(lambda t, a, k, c: decay(t, a, k, c)).fit(Y, t=T, **STARTS, fit_kws=tight, **options)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"sigma": SIGMA}, {"weights": 1 / SIGMA}),
        ({"sigma": "0.05*y"}, {"weights": 20 / Y}),
        ({"sigma": SIGMA, "absolute_sigma": True}, {"weights": 1 / SIGMA, "scale_covar": False}),
    ],
)
def test_errors_agree_with_lmfit(ours, theirs):
    result, peer = fit(**ours), by_lmfit(**theirs)
    assert errors(result) == pytest.approx({name: p.stderr for name, p in peer.params.items()}, rel=1e-4)
    assert np.array(result.fit["covariance"]) == pytest.approx(peer.covar, rel=1e-3)
    assert result.fit["correlation"][0][1] == pytest.approx(peer.params["a"].correl["k"], abs=1e-4)
    assert result.fit["rss"] == pytest.approx(peer.chisqr)
    assert result.fit["reduced_chi_square"] == (pytest.approx(peer.redchi) if ours else None)


def test_goodness_of_fit_agrees_with_lmfit():
    figures, peer = fit().fit, by_lmfit()
    ours = [figures[name] for name in ("aic", "bic", "r_squared", "degrees_of_freedom", "residual_sd")]
    assert ours == pytest.approx([peer.aic, peer.bic, peer.rsquared, peer.nfree, peer.redchi**0.5])


def test_a_line_has_the_textbooks_intervals_and_bands():
    result, model = fit_and_model("y ~ a + b*t")
    line, reach = stats.linregress(T, Y), stats.t.ppf(0.975, 38)
    ends = np.array([-reach, reach])
    assert result.fit["parameters"]["b"]["interval"] == pytest.approx(line.slope + ends * line.stderr)
    variance = np.sum((Y - line.intercept - line.slope * T) ** 2) / 38
    leverage = 1 / 40 + (12 - T.mean()) ** 2 / np.sum((T - T.mean()) ** 2)
    value, confidence, prediction = model.fitted(result.x, result.fit).predict({"t": [12]})
    assert value[0] == pytest.approx(line.intercept + 12 * line.slope)
    assert confidence[0] == pytest.approx(value + ends * np.sqrt(variance * leverage))
    assert prediction[0] == pytest.approx(value + ends * np.sqrt(variance * (1 + leverage)))


def test_a_derived_quantity_has_the_error_of_the_model_written_in_it():
    derived = fit(report={"half": "log(2)/k", "both": "[a + c, -k]"}).report
    direct = fit("y ~ (top - c)*2^(-t/half) + c").fit["parameters"]
    assert derived["half"]["interval"] == pytest.approx(direct["half"]["interval"], rel=1e-6)
    assert derived["both"]["standard_error"][0] == pytest.approx(direct["top"]["standard_error"], rel=1e-6)


@pytest.mark.parametrize(
    ("options", "spread", "repeats"),
    [({}, 0.05, 500), ({"sigma": "0.02 + 0.01*t"}, 0.02 + 0.01 * T, 500), ({"loss": "huber"}, 0.05, 150)],
)
def test_intervals_and_bands_cover_95_per_cent(options, spread, repeats):
    rng, hits = np.random.default_rng(1), []
    for _ in range(repeats):
        y, fresh = decay() + rng.normal(0, spread, (2, 40))
        result, model = fit_and_model(data={"y": y}, variables=STARTS, search=False, **options)
        _, confidence, prediction = model.fitted(result.x, result.fit).predict({"t": T})
        intervals = np.array([entry["interval"] for entry in result.fit["parameters"].values()])
        pairs = ((intervals, [5, 0.4, 0.3]), (confidence, decay()), (prediction, fresh))
        hits.append([np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) for ends, truth in pairs])
    assert np.mean(hits, axis=0) == pytest.approx([0.95] * 3, abs=0.02)


def test_a_prediction_keeps_what_the_model_took_from_whole_columns():
    centred = fitted("y ~ a*exp(-k*(t - mean(t))/max(t)) + c").predict({"t": [2.5, 30]})
    assert np.hstack(centred[1:]) == pytest.approx(
        np.hstack(fitted().predict({"t": [2.5, 30]})[1:]), rel=1e-6
    )


def test_predictions_from_matrices_indices_and_conditions():
    data = {"X": np.c_[T, T * T], "g": np.arange(40) % 2, "late": T > 5}
    model = fitted("y ~ X @ b + c[g] + d*late", data, variables={"b": [0, 0], "c": [0, 0]})
    again = model.predict({name: values[[30, 3]] for name, values in data.items()})
    assert again.value == pytest.approx(model.fitted[[30, 3]])
    assert model.curve() is None


def test_a_new_rows_error_bar_is_never_made_up():
    model = fitted(data={"bar": SIGMA}, sigma="bar")
    assert np.isnan(model.predict({"t": [1]}).prediction).all()
    narrow, wide = (np.ptp(model.predict({"t": [1], "bar": [bar]}).prediction) for bar in (1, 2))
    assert wide == pytest.approx(2 * narrow, rel=0.01)
    relative = fitted(sigma="0.05*y")
    value = relative.predict({"t": [1]}).value
    assert relative.predict({"t": [1]}).prediction == pytest.approx(
        relative.predict({"t": 1, "y": value}).prediction
    )


@pytest.mark.parametrize(
    ("model", "data", "words"),
    [
        ("y ~ a*cumsum(t) + c", {"t": [1]}, "rows depend on each other"),
        ("y ~ a*t + c", {"time": [1]}, "unknown input 'time'"),
        ("y ~ a*t + b*u", {"t": [1]}, "also needs u"),
        ("y ~ a*t + b*u", {"t": [1, 2], "u": [1, 2, 3]}, "t has 2 values"),
    ],
)
def test_a_prediction_that_cannot_be_made_says_why(model, data, words):
    with pytest.raises(InputError, match=words):
        fitted(model, {"u": noise()}).predict(data)


def test_a_fit_without_errors_has_no_bands():
    model = fitted(variables={"a": 5, "k": 0.41, "c": 0.3}, stop=Stop(max_iterations=1))
    assert np.isnan(model.predict({"t": [1]}).confidence).all()


def test_a_loss_far_narrower_than_the_noise_gives_no_errors():
    assert errors(fit(loss="huber", loss_scale=1e-5)) == {}


def test_the_curve_follows_a_fast_wave():
    t = np.linspace(0, 1, 3000)
    curve = fitted("y ~ a*sin(2500*t)", {"t": t, "y": np.sin(2500 * t)}).curve()
    assert np.interp(t, curve.x, curve.value) == pytest.approx(np.sin(2500 * t), abs=0.1)


def test_what_rests_on_a_bound_alone_has_no_error():
    report = fit(bounds={"upper": {"k": 0.3}}, report={"held": "2*k", "free": "a*k"}).report
    assert report["held"]["standard_error"] is None
    assert report["free"]["standard_error"] > 0


def test_the_curve_passes_over_a_narrow_peak():
    t = np.linspace(0, 1000, 20_000)
    model = fitted(
        "y ~ a*exp(-(t - m)^2/0.02)",
        {"t": t, "y": np.exp(-((t - 333.3) ** 2) / 0.02)},
        variables={"a": 1, "m": 333.31},
    )
    assert model.curve().value.max() > 0.95
