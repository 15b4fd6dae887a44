"""What users write stays text in every format that the service answers in."""

import csv
import io
from xml.etree import ElementTree

import pytest
from support.calls import SMALL

LABELS = [
    "=1+1",
    "@SUM(A1)",
    "<script>alert(1)</script>",
    r"\input{other} $x_1$ 50% &",
    "a|b [link](page)",
    "'); DROP TABLE jobs; --",
    'x"\r\nX-Injected: 1',
]


@pytest.fixture
def study(api):
    methods = [{"name": "hz", "label": label} for label in LABELS]
    problems = [{"name": "wood", "n": 4, "label": label} for label in LABELS[:4]]
    return api.study({"problems": problems, "methods": methods, "label": LABELS[-1]})


def svg_texts(response):
    assert "default-src 'none'" in response.headers["content-security-policy"]
    elements = list(ElementTree.fromstring(response.content).iter())
    assert not [element for element in elements if element.tag.endswith("script")]
    return [element.text for element in elements]


def test_labels_are_stored_as_they_are_and_reach_no_header(api):
    for label in LABELS:
        job = api.solve(SMALL | {"label": label})
        assert job["label"] == api.upload(b"t\n1\n", label=label)["label"] == label
        headers = api.get(f"/v1/jobs/{job['id']}/trace?format=csv").headers
        assert headers["content-disposition"] == f'attachment; filename="trace-{job["id"]}.csv"'
        assert headers["x-content-type-options"] == "nosniff"
        assert "x-injected" not in headers


def test_no_csv_cell_is_a_spreadsheet_formula(api, study):
    for route in ("table", "profile"):
        rows = csv.reader(io.StringIO(api.get(f"{study}/{route}?format=csv").text))
        cells = [cell for row in rows for cell in row]
        assert "'=1+1" in cells
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_markdown_and_latex_hold_no_markup_of_the_users(api, study):
    markdown = api.get(f"{study}/table?format=markdown").text
    assert r"a\|b \[link\](page)" in markdown
    assert "<script" not in markdown
    latex = api.get(f"{study}/table?format=latex").text
    assert r"\input{other}" not in latex
    assert r"50\%" in latex


def test_figures_show_labels_as_text(api, study):
    assert LABELS[2] in svg_texts(api.get(f"{study}/profile?format=svg"))
    job = api.solve(SMALL | {"label": LABELS[2] + LABELS[3]})
    assert job["label"] in svg_texts(api.get(f"/v1/jobs/{job['id']}/plot"))
