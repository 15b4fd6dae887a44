from xml.etree import ElementTree

import numpy as np
import pytest

import thalweg
from thalweg.analysis.fits.picture import thinned
from thalweg.analysis.fits.scales import Linear, Logarithmic, suits_log

T = np.arange(1.0, 9)
NOISE = np.array([0.1, -0.2, 0.15, 0.05, -0.1, 0.2, -0.15, -0.05])


@pytest.fixture
def words(tmp_path):
    def of(result):
        result.plot(tmp_path / "fit.svg")
        return [e.text for e in ElementTree.parse(tmp_path / "fit.svg").iter() if e.tag.endswith("text")]

    return of


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        ([0.01, 0.1, 1, 10, 100], True),
        ([0, 1e-9, 1e-8, 1e-7, 1e-6], True),
        (np.arange(1, 1001), False),
        (np.random.default_rng(0).uniform(0, 1, 1000), False),
        ([-1, 0.1, 1, 10, 100], False),
        ([1, 2, 4, 8], False),
    ],
)
def test_an_axis_is_logarithmic_where_the_data_are_spread_in_ratio(x, expected):
    assert suits_log(np.array(x, float)) == expected


@pytest.mark.parametrize(
    ("ends", "labels", "factor"),
    [
        ([0, 10], ["0", "5", "10"], ""),
        ([-0.21, 0.1], ["−0.2", "−0.1", "0.0", "0.1"], ""),
        ([0, 3e-9], ["0", "1", "2", "3"], "×10⁻⁹"),
        ([1.7e9, 1.7e9 + 10], ["0", "5", "10"], "+1700000000"),
        ([-1e308, 1e308], ["−100", "0", "100"], "×10³⁰⁶"),
    ],
)
def test_ticks_are_round_and_stand_where_their_values_do(ends, labels, factor):
    scale = Linear.over(ends)
    ticks = scale.ticks(4)
    assert (ticks.labels, ticks.factor) == (labels, factor)
    assert ticks.places[-1] == pytest.approx(scale.place(ends[1]))


def test_a_zero_dose_stands_before_the_decades():
    ticks = Logarithmic.over(np.array([0, 0.1, 1, 10, 100])).ticks(4)
    assert ticks.labels == ["0", "0.1", "1", "10", "100"]
    assert 0 < ticks.places[0] < ticks.places[1] < ticks.places[-1] < 1


def test_thinning_keeps_the_ends_and_a_lone_outlier():
    x = np.random.default_rng(0).permutation(100_000).astype(float)
    y = np.sin(x)
    y[777] = 9
    kept = thinned(x, [y], 1000)
    assert 900 < len(kept) <= 1000
    assert {x.argmin(), x.argmax(), 777} <= set(kept)


def test_a_figure_has_its_bands_and_says_what_is_in_doubt(words):
    data = {"t": T, "y": 3 * np.exp(-T / 4) + NOISE}
    assert {"8 rows", "95% confidence", "95% prediction"} <= set(words(thalweg.fit("y ~ a*exp(-k*t)", data)))
    assert "The data do not determine a and b." in words(thalweg.fit("y ~ a*b*t", data))
    bent = thalweg.fit("y ~ a*exp(-k*t)", {"t": np.arange(50), "y": (np.arange(50) - 20) ** 2})
    assert "The curve misses the data: the model may not suit them." in words(bent)
    stopped = thalweg.fit("y ~ a*exp(-k*t)", data, variables={"a": 1, "k": 3}, search=False, max_iterations=0)
    shown = words(stopped)
    assert any("did not converge" in text for text in shown)
    assert "95% confidence" not in shown


@pytest.mark.parametrize("size", [0, 1e-60, 1e60])
def test_a_figure_is_drawn_at_any_scale(size, words):
    result = thalweg.fit("y ~ a*t", {"t": T, "y": (T + NOISE) * size}, variables={"a": size})
    assert "8 rows" in words(result)


def test_groups_share_their_scales_unless_that_would_flatten_them(words):
    def caption(sizes):
        data = {"g": np.repeat(["$a$", "b", "c"], 8), "t": np.tile(T, 3), "y": np.kron(sizes, T + NOISE)}
        shown = words(thalweg.fit("y ~ a*t", data, by="g"))
        assert "$a$" in shown
        return next(text for text in shown if text.startswith("3 groups"))

    assert caption([1, 2, 3]) == "3 groups, on the same scales."
    assert caption([1, 2, 300]) == "3 groups, on scales of their own."
