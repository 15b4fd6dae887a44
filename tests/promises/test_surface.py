"""A program written against a release keeps working: its routes, fields, flags and names are all here."""

import pytest
from promises import releases
from promises.surface import broken_promises, describe_surface, routes, signature
from support.calls import Api


@pytest.fixture(scope="module")
def today(server_url):
    with Api(server_url) as api:
        return describe_surface(api)


@pytest.mark.parametrize("release", releases.RELEASES)
def test_a_release_s_surface_is_still_there(release, today):
    broken = broken_promises(releases.read(release, "surface.json"), today)
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        (lambda fun, x0=None, *, gtol=1e-6, norm="l2": 0, None),
        (lambda fun, x0=None, more=1, *, norm="l2", gtol=1e-6, extra=2: 0, None),
        (lambda fun=None, x0=None, gtol=1e-6, norm="l2": 0, None),
        (lambda fun, x0=None, *, gtol=None, norm="l2": 0, None),
        (lambda fun, x0=None, *, gtol=1e-8, norm="l2": 0, "gtol: default was 1e-06, is 1e-08"),
        (lambda fun, x0=None, *, gtol, norm="l2": 0, "gtol: optional"),
        (lambda fun, x0=None, *, gtol=1e-6, norm=None: 0, "norm: default was 'l2', is None"),
        (lambda fun, x0=None, *, gtol=1e-6: 0, "norm is gone"),
        (lambda fun, start=None, *, gtol=1e-6, norm="l2": 0, "x0 is gone"),
        (lambda fun, more=1, x0=None, *, gtol=1e-6, norm="l2": 0, "x0: position was 1, is 2"),
        (lambda fun, *, x0=None, gtol=1e-6, norm="l2": 0, "x0: position was 1, is None"),
        (lambda fun, /, x0=None, *, gtol=1e-6, norm="l2": 0, "fun: by name"),
        (lambda fun, x0=None, *, gtol=1e-6, norm="l2", seed: 0, "seed is new and required"),
    ],
)
def test_only_a_change_that_breaks_a_call_is_reported(changed, complaint):
    old = dict(signature(lambda fun, x0=None, *, gtol=1e-6, norm="l2": 0, "python > minimize"))
    broken = broken_promises(old, dict(signature(changed, "python > minimize")))
    assert complaint in "\n".join(broken) if complaint else not broken


def description(request="Spec", reply="Job"):
    def content(name):
        return {"content": {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}}

    size = {"name": "size", "in": "query", "required": False, "schema": {"type": "integer", "maximum": 9}}
    operation = {"parameters": [size], "requestBody": content(request), "responses": {"200": content(reply)}}
    schemas = {
        request: {"properties": {"norm": {"type": "string", "enum": ["l2", "inf"]}}},
        reply: {"properties": {"rows": {"type": "array", "items": {"properties": {"f": {}}}}}},
    }
    return {"paths": {"/jobs": {"post": operation}}, "components": {"schemas": schemas}}


@pytest.mark.parametrize(
    ("place", "change", "complaint"),
    [
        ("Spec properties", {"seed": {"type": "integer"}}, None),
        ("Spec properties norm", {"enum": ["l2", "inf", "l1"]}, None),
        ("Spec properties norm", {"enum": ["l2"]}, "norm: values"),
        ("Spec properties norm", {"type": "integer"}, "norm: types"),
        ("Spec", {"required": ["norm"]}, "norm: optional"),
        ("Spec", {"properties": {"seed": {}}, "required": ["seed"]}, "seed is new and required"),
        ("Job properties rows items", {"properties": {"value": {}}}, "rows > f is gone"),
        ("size", {"required": True}, "query size: optional"),
        ("size", {"name": "n"}, "query size is gone"),
        ("size schema", {"maximum": 8}, "query size: maximum"),
        ("size schema", {"default": 3}, "query size: default"),
        ("paths", {"/jobs": {}}, "POST /jobs is gone"),
    ],
)
def test_only_a_change_that_breaks_a_request_is_reported(place, change, complaint):
    new = description()
    part = new | new["components"]["schemas"] | {"size": new["paths"]["/jobs"]["post"]["parameters"][0]}
    for name in place.split():
        part = part[name]
    part.update(change)
    broken = broken_promises(dict(routes(description())), dict(routes(new)))
    assert complaint in "\n".join(broken) if complaint else not broken


def test_schemas_may_be_renamed():
    assert not broken_promises(dict(routes(description())), dict(routes(description("Ask", "Answer"))))
