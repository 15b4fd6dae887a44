"""Every JSON reply has a schema, and real replies hold what it declares and nothing else."""

import re
from typing import get_args

import jsonschema_rs
import pytest
from support.calls import BOUNDED, ENDLESS, FIT, REDUNDANT, Api

from thalweg.solver import Status
from thalweg.solver.warnings import Code
from thalweg.specs.requests import STUDY_EXAMPLES
from thalweg.statuses import State

# A spec may be abridged, and a method's options are its own.
FREE_FORM = {"Job.spec", "Study.spec", "JobSpec.method", "StudySpec.methods", "MethodOption.default"}
TWO_MINIMA = {"objective": "(x[0]**2 - 1)**2 + 0.3*x[0]", "x0": [1.4]}


@pytest.fixture(scope="module")
def description(server_url):
    with Api(server_url) as api:
        return api.json("/openapi.json")


def json_replies(description):
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            for code, response in operation["responses"].items():
                for kind, content in response.get("content", {}).items():
                    if kind.endswith("json"):
                        yield (method.upper(), path, code), content.get("schema", {})


def is_vague(schema):
    if "anyOf" in schema:
        return any(map(is_vague, schema["anyOf"]))
    if schema.get("type") == "array":
        return is_vague(schema.get("items", {}))
    if schema.get("type") == "object" and not schema.get("properties"):
        values = schema.get("additionalProperties")
        return not isinstance(values, dict) or is_vague(values)
    return not schema.keys() & {"type", "$ref"}


def closed(schema):
    """The published schemas allow further fields, which later releases will add. These do not."""
    if isinstance(schema, list):
        return list(map(closed, schema))
    if not isinstance(schema, dict):
        return schema
    shut = {"additionalProperties": False} if "properties" in schema else {}
    return shut | {key: closed(value) for key, value in schema.items()}


class Checker:
    """Makes requests, and checks each reply against the schema of its route and status."""

    def __init__(self, api, description):
        self._api = api
        self._schemas = dict(json_replies(description))
        self._components = closed(description["components"])
        self.unseen = {key for key in self._schemas if key[2].startswith("2")}

    def __call__(self, request, id="", status=200, **options):
        method, path, *query = re.split("[ ?]", request)
        response = self._api.request(method, "?".join([path.format(id=id), *query]), **options)
        assert response.status_code == status, response.text
        key = (method, path, str(status))
        self.unseen.discard(key)
        self.validate(response.json(), key if key in self._schemas else (method, path, "4XX"))
        return response.json()

    def validate(self, reply, key):
        jsonschema_rs.validate(self._schemas[key] | {"components": self._components}, reply)


@pytest.fixture
def check(keyless, description):
    return Checker(keyless, description)


def test_no_json_reply_lacks_a_schema(description):
    replies = dict(json_replies(description))
    assert len({key[:2] for key in replies if key[2].startswith("2")}) >= 27
    assert [key for key, schema in replies.items() if is_vague(schema)] == []
    schemas = description["components"]["schemas"]
    assert [name for name, schema in schemas.items() if is_vague(schema)] == []
    fields = {
        f"{name}.{key}": field for name in schemas for key, field in schemas[name]["properties"].items()
    }
    assert {name for name, field in fields.items() if is_vague(field)} == FREE_FORM


def test_every_state_status_and_warning_is_listed_and_explained(description):
    states, statuses = set(get_args(State)), set(map(str, Status))
    for name, key, values in (
        ("Job", "state", states),
        ("Study", "state", states),
        ("JobResult", "status", statuses),
        ("TableRow", "status", statuses | states - {"finished"}),
        ("ResultWarning", "code", set(get_args(Code))),
        ("RunWarning", "code", set(get_args(Code))),
    ):
        field = description["components"]["schemas"][name]["properties"][key]
        assert set(field["enum"]) == set(re.findall(r"- `(\w+)`: \w", field["description"])) == values


def test_a_field_that_may_be_left_out_has_its_default_in_words(description):
    schemas = description["components"]["schemas"]
    for name, schema in schemas.items():
        with_default = {key for key, field in schema["properties"].items() if "default" in field}
        assert with_default <= set(schema.get("required", ())), name
    assert schemas["CompareRequest"]["properties"]["alpha"]["description"].endswith("`0.05` by default")


def test_the_check_refuses_an_undeclared_field_a_missing_one_and_an_unknown_status(check):
    job = check("POST /v1/jobs?wait=60", json={"problem": FIT})
    without_x = {name: value for name, value in job["result"].items() if name != "x"}
    for result in (job["result"] | {"more": 1}, without_x, job["result"] | {"status": "solved"}):
        with pytest.raises(jsonschema_rs.ValidationError):
            check.validate(job | {"result": result}, ("POST", "/v1/jobs", "200"))


def test_real_replies_of_every_route_fit_their_schemas(check, keyless):
    for path in ("/healthz", "/readyz", "/v1/methods", "/v1/problems", "/v1/presets", "/v1/limits"):
        check(f"GET {path}")
    dataset = check("POST /v1/datasets", status=201, content="t,who\n1,ann\n2,bob\n")
    check("GET /v1/datasets/{id}", dataset["id"])
    check("GET /v1/datasets/{id}/values", dataset["id"])
    check_jobs(check, keyless)
    check_studies(check)
    for groups in ({"a": [1, 2, 4], "b": [3, 5, 9]}, {"a": [], "b": [1]}, {"a": [2, 2], "b": [2, 2]}):
        check("POST /v1/statistics/compare", json={"groups": groups})
    for values in ([], [1, 1], [0.1, 0.5, 0.7]):
        check("POST /v1/statistics/uniformity", json={"values": values})
    for kind in ("jobs", "studies", "datasets"):
        assert check(f"GET /v1/{kind}")["items"]
    assert check.unseen == set()


def check_jobs(check, api):
    endless = check("POST /v1/jobs", status=202, json=ENDLESS)["id"]
    try:
        api.under_way(endless)
        assert check("GET /v1/jobs/{id}", endless)["progress"]
    finally:
        check("POST /v1/jobs/{id}/cancel", endless)
    for problem in (
        FIT | {"bounds": {"lower": {"k": 0}}},
        REDUNDANT,
        {"model": "y ~ a*exp(-k*t)", "data": FIT["data"], "report": {"life": "1/k", "each": "k*t"}},
        {"objective": "log(x[0])", "x0": [-1]},
        {"objective": "sum(w**2) + a**2", "variables": {"w": [1] * 10_001, "a": 1}},
    ):
        job = check("POST /v1/jobs?wait=60", json={"problem": problem})
        for part in ("", "/spec", "/trace", "/solution"):
            check("GET /v1/jobs/{id}" + part, job["id"])
    for more in ({}, {"sigma": "0.1*y"}, {"model": "y ~ a*b*t"}, {"model": "y ~ a*t + b*y*t"}):
        problem = {"model": "y ~ a + b*t", "data": FIT["data"]} | more
        fit = check("POST /v1/jobs?wait=60", json={"problem": problem})
        for part in ("/residuals", "/curve"):
            check("GET /v1/jobs/{id}" + part, fit["id"])
        data = dict.fromkeys(fit["result"]["fit"]["inputs"], 1.5)
        check("POST /v1/jobs/{id}/predict", fit["id"], json={"data": data})


def check_studies(check):
    def read(study):
        check("GET /v1/studies/{id}/parameters", study["id"])
        for part in ("", "/spec", "/profile", "/profile?kind=data", "/statistics", "/uniformity"):
            check("GET /v1/studies/{id}" + part, study["id"])
        return check("GET /v1/studies/{id}/table", study["id"])

    methods = ["hz", "fr", "bb1", {"name": "steepest-descent", "line_search": "armijo"}, "lbfgs"]
    spec = {"problems": [TWO_MINIMA, "wood"], "methods": methods, "stop": {"max_iterations": 200}}
    assert read(check("POST /v1/studies?wait=60", json=spec))["different_minima"]
    assert read(check("POST /v1/studies?wait=60", json={"problems": [BOUNDED]}))["rows"][0]["warnings"]
    read(check("POST /v1/studies?wait=60", json=STUDY_EXAMPLES["A fit for each group"]))
    spec = {"preset": "al-bayati-taqi", "stop": {"gtol": 1e30}}
    assert read(check("POST /v1/studies?wait=60", json=spec))["totals"][0]["published"]
    study = check("POST /v1/studies", status=202, json={"preset": "mitras-hassan"})
    assert read(check("POST /v1/studies/{id}/cancel", study["id"]))["rows"][0]["published"]


def test_refusals_fit_their_schema(check):
    check("GET /v1/jobs/{id}", "absent", status=404)
    check("GET /v1/jobs?limit=0", status=422)
    assert check("POST /v1/jobs", status=422, json={"problem": FIT | {"objective": "a + zz"}})["column"]
    assert check("POST /v1/jobs", status=422, json={"problem": {"name": "wood", "n": 10**12}})["limit"]
