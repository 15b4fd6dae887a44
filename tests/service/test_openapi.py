"""The OpenAPI description: its examples run, it fits the answers, and nothing drawn from it gives a 500."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.calls import KEYS, SMALL, refusal
from support.compose import ROOT
from support.servers import environment

from thalweg.catalogue.lookup import find_problem
from thalweg.solver import resolve_method


def test_every_example_runs(keyless):
    tried = 0
    fit = keyless.solve({"problem": {"model": "y ~ a*t", "data": {"t": [1, 2], "y": [2, 4]}}})["id"]
    for path, methods in keyless.json("/openapi.json")["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {})
        for example in content.get("application/json", {}).get("examples", {}).values():
            response = keyless.post(path.format(id=fit), json=example["value"], params={"wait": 60})
            assert response.status_code == 200, response.text
            answer = response.json()
            if path == "/v1/jobs":
                assert answer["result"]["status"] == "converged"
            if path == "/v1/studies":
                assert answer["counts"]["finished"] == answer["runs"]
            tried += 1
        if "text/csv" in content:
            assert keyless.upload(content["text/csv"]["example"])["rows"] == 3
            tried += 1
    assert tried >= 9


def test_the_docs_page_fetches_nothing_from_elsewhere(keyless):
    page = keyless.get("/docs")
    assert "default-src 'self'" in page.headers["content-security-policy"]
    assert "//" not in page.text
    files = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert len(files) >= 2
    assert {keyless.get(file).status_code for file in files} == {200}


def test_the_manual_lists_every_route(keyless):
    documented = set(re.findall(r"`(GET|POST|DELETE) (/[^`?]*)", (ROOT / "docs/api.md").read_text()))
    paths = keyless.json("/openapi.json")["paths"]
    assert documented >= {(method.upper(), path) for path, methods in paths.items() for method in methods}


def test_the_catalogue_lists_names_that_specs_take(keyless):
    methods, problems = (keyless.json(f"/v1/{kind}")["items"] for kind in ("methods", "problems"))
    names = [method["name"] for method in methods if method["name"] != "custom"]
    assert {"auto", "hz", "partan", "ecg-sine"} <= set(names)
    assert [resolve_method(name).name for name in names] == names
    assert {"wood", "arwhead"} <= {find_problem(problem["name"]).name for problem in problems}


def test_wrong_paths_and_methods_are_problem_details(keyless):
    assert "/docs" in refusal(keyless.get("/v1/job"), 404)["detail"]
    response = keyless.put("/v1/jobs")
    refusal(response, 405)
    assert response.headers["allow"] == "GET, POST"


@pytest.mark.parametrize("groups", [{"a": [1]}, {"a": [2, 2], "b": [2, 2]}, {"a": [], "b": [None, 1e308]}])
def test_too_little_to_test_gets_a_reading(keyless, groups):
    answer = keyless.post("/v1/statistics/compare", json={"groups": groups})
    assert answer.status_code == 200
    assert all(answer.json()[test]["reading"] for test in ("anova", "duncan", "friedman", "wilcoxon"))


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_answer_off_the_schema(service, api, tmp_path):
    # Real ids, so that the other parameters are tried beyond a 404. Deleting them would end that.
    known = {
        "jobs": api.solve(SMALL)["id"],
        "studies": api.study({"problems": ["wood"], "methods": ["hz", "fr"]}).rsplit("/")[-1],
    }
    (tmp_path / "schemathesis.toml").write_text(
        "".join(
            f'[[operations]]\ninclude-path-regex = "^/v1/{kind}/"\nexclude-method = "DELETE"\n'
            f'parameters = {{ "path.id" = "{identifier}" }}\n'
            for kind, identifier in known.items()
        )
        + '[parameters]\n"query.wait" = 0\n'
    )
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = f"--checks {checks} --phases fuzzing --max-examples 8 --seed 1 --generation-database none"
    options += " --no-shrink --no-color --suppress-health-check all --request-timeout 60"
    program, key = Path(sys.executable).with_name("schemathesis"), f"Authorization: Bearer {KEYS['ann']}"
    outcome = subprocess.run(
        [program, "run", f"{service.url}/openapi.json", "--header", key, *options.split()],
        cwd=tmp_path,
        env=environment(no_proxy="*"),
        capture_output=True,
        text=True,
    )
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    assert int(re.search(r"(\d+) generated", outcome.stdout)[1]) > 100
