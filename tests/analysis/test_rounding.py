import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from thalweg.analysis.fits.rounding import interval_text, with_bands, with_error


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.407331, 0.005118, "0.4073 ± 0.0051"),
        (1.23456, 0.00996, "1.235 ± 0.010"),
        (45678.9, 123.4, "45680 ± 120"),
        (-0.0004, 0.25, "0.00 ± 0.25"),
        (1.380649e-23, 1.2e-25, "(1.381 ± 0.012)e-23"),
        (-6.02214e23, 3.14e20, "(-6.0221 ± 0.0031)e23"),
        (1e-19, 4e-18, "(0.1 ± 4.0)e-18"),
        (1_700_000_123.456, 0.31, "1700000123.46 ± 0.31"),
        (2.0000000000000004, 3e-16, "2 ± 3e-16"),
        (3.0, 0.0, "3 ± 0"),
        (1234567.8, None, "1.23457e6"),
        (0.5, math.inf, "0.5"),
        (None, None, "not finite"),
    ],
)
def test_a_value_is_rounded_to_two_digits_of_its_error(value, error, shown):
    assert with_error(value, error) == shown


@given(st.floats(-1e300, 1e300), st.floats(1e-300, 1e300))
def test_what_is_shown_is_within_a_twentieth_of_the_error(value, error):
    both, _, power = with_error(value, error).removeprefix("(").partition(")")
    shown_value, shown_error = (float(part + power) for part in both.split(" ± "))
    assert abs(shown_error - error) <= 0.0501 * error
    assert abs(shown_value - value) <= 0.051 * error + 1e-13 * abs(value)


def test_intervals_end_at_the_same_place():
    assert interval_text(0.40733, 0.0051, [0.39661, 0.41805]) == "0.3966 to 0.4180"
    assert interval_text(2e-9, 1e-10, [1.8e-9, 2.2e-9]) == "1.80e-9 to 2.20e-9"
    assert interval_text(1.0, None, None) == ""
    assert with_bands(6.4321, [2.61, 10.25], [1.66, 11.2]) == ["6.4", "2.6 to 10.2", "1.7 to 11.2"]
    assert with_bands(6.4321, [None, None], [None, None]) == ["6.4321", "", ""]
