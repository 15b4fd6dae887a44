"""A quick part of benchmarks/starts.py: whole fits with no start, in random units."""

from importlib import import_module

import pytest

NAMES = [
    "Antoine",
    "Arrhenius",
    "Bass diffusion",
    "Cole-Cole",
    "Fano",
    "Gompertz",
    "Planck",
    "Richards",
    "Steinhart-Hart",
    "Voigt line",
    "boxcar",
    "competitive inhibition",
    "damped chirp",
    "diode with a resistance",
    "double slit",
    "line with two breaks",
    "period on uneven Unix times",
    "plane wave",
    "rational, 3 over 3",
    "skew-normal peak",
]


@pytest.mark.parametrize("name", NAMES)
def test_a_fit_with_no_start_ends_where_one_from_the_truth_does(name, monkeypatch, pytestconfig):
    monkeypatch.syspath_prepend(pytestconfig.rootpath)  # the benchmarks are not installed
    starts = import_module("benchmarks.starts")
    case = starts.make_case(name, seed=0)
    assert starts.excess(case, starts.fit(case)) == pytest.approx(0, abs=1e-6)
