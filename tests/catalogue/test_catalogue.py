import json
import math
import tracemalloc

import numpy as np
import pytest

from thalweg.catalogue.lookup import describe_problems, find_problem, find_suite
from thalweg.errors import InputError
from thalweg.problem.running import run
from thalweg.solver import Stop, resolve_method

ENTRIES = find_suite("papers") + find_suite("cutest")
every_problem = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)

# (name, n): f at the start, worked by hand from the definition.
START_VALUES = {
    ("powell", 1000): 215 * 250,
    ("wood", 1000): 19192 * 250,
    ("shallow", 1000): 45 * 500,
    ("wolfe", 1000): 1000 / 4 + 2,
    ("wolfe", 2): 2 / 4 + 2,
    ("recip", 1000): (9 + 25 + 1 / 9) * 333,
    ("edgar-himmel", 1000): 2 * 500,
    ("tridiagonal", 1000): 500499,
    ("dixon", 50): 4 * 50 + 4,
    ("dixon-blocks", 1000): 44 * 100,
    ("rosenbrock", 1000): 24.2 * 500,
    ("sum-quartics", 1000): 199500333333300,
    ("cantrell", 400): ((math.e - 2) ** 4 + 1) * 100,
    ("non-diagonal", 40): 404 * 39,
    ("arglina", 10): 10 * 1 + 10 * 4,
    ("argtrigls", 1): (2 * math.cos(1) + math.sin(1) - 2) ** 2,
    ("arwhead", 100): 3 * 99,
    ("bdqrtic", 100): (1 + 15**2) * 96,
    ("broydn3dls", 100): 4 + 98 + 9,
    ("cosine", 100): 99 * math.cos(0.5),
    ("cragglvy", 6): (math.e - 2) ** 4 + 1 + 1 + (math.e**2 - 2) ** 4 + 256 + 1,
    ("curly10", 11): sum(q**4 - 20 * q**2 - q / 10 for q in (sum(range(i, 12)) / 12e4 for i in range(1, 12))),
    ("dixmaana", 30): 1 + 4 * 30 + (64 * 20 + 4 * 10) / 8,
    ("dixmaand", 30): 1 + 4 * 30 + 0.26 * (144 * 29 + 64 * 20 + 4 * 10),
    ("dixmaanf", 3): 1 + 4 * 2 + (144 * 2 + 64 * 2 + 4 / 3) / 16,
    ("dixmaank", 3): 1 + 4 * 14 / 9 + (144 * 2 + 64 * 2 + 4 / 9) / 8,
    ("dixmaanp", 3): 1 + 4 * 14 / 9 + 0.26 * (144 + 64 + 4 / 9),
    ("dixon3dq", 100): 8,
    ("dqrtic", 5): 1 + 0 + 1 + 16 + 81,
    ("edensch", 100): 16 + (6**4 + 48**2 + 81) * 99,
    ("engval1", 100): 59 * 99,
    ("extrosnb", 100): 4 + 400 * 99,
    ("fletcbv2", 2): 1 / 3 - (2 + math.cos(1 / 3) + math.cos(2 / 3)) / 9 - 2 / 3,
    ("fletchcr", 100): 99,
    ("freuroth", 4): 19.5**2 + 4.5**2 + 15**2 + 31**2 + 13**2 + 29**2,
    ("genhumps", 2): (math.sin(10120) * math.sin(10124)) ** 2 + (506**2 + 506.2**2) / 20,
    ("genrose", 2): 1 + 100 * (5 / 9) ** 2 + 1 / 9,
    ("liarwhd", 100): 585 * 100,
    ("morebv", 2): (-2 / 9 + (10 / 9) ** 3 / 18) ** 2 + (-2 / 9 + (13 / 9) ** 3 / 18) ** 2,
    ("noncvxu2", 2): 16 + 4 * math.cos(4) + 25 + 4 * math.cos(5),
    ("nondia", 100): 4 + 400 * 99,
    ("nondquar", 100): 4 + 98 + 4,
    ("penalty1", 4): 14e-5 + 29.75**2,
    ("power", 100): 5050**2,
    ("qing", 4): 0 + 1 + 4 + 9,
    ("schmvett", 100): -98 * (2 + math.sin(4.141593 / 4)),
    ("sinquad", 100): 0.9**4,
    ("sparsine", 100): 5050 * 18 * math.sin(0.5) ** 2,
    ("sparsqur", 100): 5050 * 0.75**2 / 2,
    ("tointgss", 100): 10 + 9 * 98,
    ("tquartic", 100): 0.81,
    ("tridia", 100): 5049,
    ("vardim", 2): 1.25 + 2.5**2 + 2.5**4,
}


def value_and_gradient(problem, x):
    gradient = np.empty(problem.size)
    return problem.formula.evaluator()(x, gradient), gradient


@pytest.mark.parametrize(("name", "n"), START_VALUES)
def test_value_at_the_start(name, n):
    problem = find_problem(name).define(n)
    assert value_and_gradient(problem, problem.start())[0] == pytest.approx(START_VALUES[name, n], rel=1e-12)


@every_problem
def test_gradient_matches_central_differences(entry):
    for n in {entry.nearest_size(1), entry.nearest_size(20)}:
        problem = entry.define(n)
        evaluate, scratch = problem.formula.evaluator(), np.empty(n)
        x = np.random.default_rng(n).uniform(0.2, 1.2, n)
        expected = [(evaluate(x + h, scratch) - evaluate(x - h, scratch)) / 2e-6 for h in 1e-6 * np.eye(n)]
        gradient = value_and_gradient(problem, x)[1]
        assert gradient == pytest.approx(expected, abs=1e-6 * np.abs(gradient).max())


@pytest.mark.parametrize("entry", [e for e in ENTRIES if e.minimum is not None], ids=lambda entry: entry.name)
def test_the_recorded_minimum_is_reached(entry):
    # Some problems have local minima too, so take the lowest of a few starts.
    problems = [entry.define(entry.nearest_size(6), x0=x0) for x0 in (None, [0.9, 0.8], [-0.5, -0.6])]
    lowest = min(
        run(problem, resolve_method("lbfgs"), Stop(1e-7, max_iterations=3000)).f for problem in problems
    )
    assert lowest == pytest.approx(entry.minimum, abs=1e-7)


def test_defining_a_huge_problem_allocates_no_vector():
    tracemalloc.start()
    try:
        for entry in ENTRIES:
            entry.define(entry.nearest_size(1_000_000))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 1_000_000


def test_the_catalogue_describes_distinct_problems():
    described = json.loads(json.dumps(describe_problems(), allow_nan=False))
    assert len({item["name"] for item in described}) == len(ENTRIES)
    assert len(find_suite("papers")) == 13
    assert len(find_suite("CUTEst")) >= 44


def test_names_match_loosely_and_a_wrong_one_gets_the_nearest():
    assert find_problem("Edgar_Himmel").name == "edgar-himmel"
    with pytest.raises(InputError, match="did you mean 'rosenbrock'"):
        find_problem("rosenbrok")


@pytest.mark.parametrize(
    ("n", "advice", "nearest"), [(1001, "1000 or 1004", 1000), (7, "4 or 8", 8), (-3, "try 4$", 4)]
)
def test_a_wrong_size_gets_the_nearest_allowed(n, advice, nearest):
    with pytest.raises(InputError, match=advice) as caught:
        find_problem("wood").define(n)
    assert caught.value.field == "n"
    assert find_problem("wood").nearest_size(n) == nearest


def test_a_given_start_repeats_or_sets_the_size():
    wood = find_problem("wood")
    assert wood.define(x0=[1, 2, 3, 4]).size == 4
    assert wood.define(8, x0=[1, 2]).start().tolist() == [1, 2] * 4
    assert wood.define(x0=0.5).size == wood.default_n
    with pytest.raises(InputError, match="multiple of 4, not 3") as caught:
        wood.define(x0=[1, 2, 3])
    assert caught.value.field == "x0"
    with pytest.raises(InputError):
        wood.define(x0=[[1], [2, 3], 4, 5])
