import pytest

from thalweg.catalogue.lookup import find_problem
from thalweg.catalogue.presets import preset_baseline, preset_cells
from thalweg.errors import InputError
from thalweg.problem.running import run
from thalweg.solver import Stop, resolve_method

SIZES = {"mitras-hassan": 260, "metras-rasheed": 64, "al-bayati-taqi": 40}


@pytest.mark.parametrize("name", SIZES)
def test_every_published_cell_converges_to_the_minimum(name):
    cells = preset_cells(name)
    assert len({(cell.problem, cell.n, cell.label) for cell in cells}) == len(cells) == SIZES[name]
    assert preset_baseline(name) in {cell.label for cell in cells}
    missed = []
    for cell in cells:
        result = run(
            find_problem(cell.problem).define(cell.n), resolve_method(cell.method), Stop(**cell.stop)
        )
        if result.status != "converged" or result.f > 1e-5:
            missed.append((cell.problem, cell.n, cell.label, result.status, result.f))
    assert not missed


@pytest.mark.parametrize(
    ("name", "label", "n", "totals"),
    [
        ("metras-rasheed", "hs", 100, (345, 800)),
        ("metras-rasheed", "partan", 1000, (328, 718)),
        ("metras-rasheed", "partan-perry", 1000, (312, 683)),
        ("metras-rasheed", "partan-al-bayati-ahmed", 100, (268, 529)),
        ("al-bayati-taqi", "al-bayati-taqi", None, (984, 2632)),
        ("al-bayati-taqi", "sloboda", None, (1313, 3833)),
    ],
)
def test_published_figures_stand_under_the_right_method(name, label, n, totals):
    figures = [cell.published for cell in preset_cells(name) if cell.label == label and n in (None, cell.n)]
    assert tuple(sum(row[count] for row in figures) for count in ("iterations", "evaluations")) == totals


def test_the_one_published_failure_has_no_counts():
    failures = [cell for cell in preset_cells("Mitras_Hassan") if cell.published["iterations"] is None]
    assert [(cell.problem, cell.method["theta"]) for cell in failures] == [("shallow", 0.9441)]


def test_an_unknown_preset_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'metras-rasheed'"):
        preset_cells("mitras-rashid")
