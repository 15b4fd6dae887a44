"""Random products and their logarithms against the same text in NumPy, where that is safe."""

import random

import numpy as np
import pytest
from scipy import special

from thalweg.formula import compile_vector

NAMES = {**vars(special), "exp": np.exp, "log": np.log, "where": np.where, "log1p": np.log1p}
NAMES["lambertw"] = lambda x: np.where(x < -1 / np.e, np.nan, special.lambertw(x).real)
ARGUMENTS = ("a", "b*t", "(a - t)", "(-b)", "t", "1.5")
FACTORS = (
    *(f"{name}(U)" for name in ("exp", "exp", "ndtr", "erfc", "erfcx", "gamma", "i0", "i1", "")),
    *("(1 - ndtr(U))", "(1 - erfc(U)/2)", "(ndtr(U) - ndtr(V + 0.3))", "(2*j1(U)/V)", "exp(gammaln(U))"),
    *("ndtr(U)**V", "(a + t*t)**V", "gamma(U)**2", "i1(U)**3", "(-erfc(U))", "where(t > 0, ndtr(U), exp(V))"),
)
T = np.array([-1.3, -0.45, 0.2, 1.9])
STEP = 1e-6


def random_text(chance):
    def factor():
        return (
            chance.choice(FACTORS)
            .replace("U", chance.choice(ARGUMENTS))
            .replace("V", chance.choice(ARGUMENTS))
        )

    text = factor()
    for _ in range(chance.randrange(4)):
        text = chance.choice(("{}*{}", "{}/{}", "{1}/({0})")).format(text, factor())
    return chance.choice(("{}", "{}", "log({})", "lambertw({})")).format(text)


@pytest.mark.parametrize("seed", range(4))
def test_a_rewritten_form_has_the_shape_value_and_slopes_of_the_written_one(seed):
    chance, x = random.Random(seed), np.array([0.8, 0.7])
    for text in (random_text(chance) for _ in range(60)):

        def written(x, text=text):
            with np.errstate(all="ignore"):
                return np.ravel(eval(text, {**NAMES, "a": x[0], "b": x[1], "t": T}))

        values, jacobian = compile_vector(text, {"a": (), "b": ()}, {"t": T}).evaluator()(x)
        np.testing.assert_allclose(values, written(x), rtol=1e-10, atol=1e-13, err_msg=text, strict=True)
        slopes = np.transpose([(written(x + h) - written(x - h)) / (2 * STEP) for h in STEP * np.eye(2)])
        error = np.abs(jacobian - slopes) / (1 + np.abs(slopes) + np.abs(values)[:, None])
        assert (error[np.isfinite(values)] < 1e-6).all(), text
