import math

import numpy as np
import pytest
from support.calls import REDUNDANT

import thalweg
from thalweg import Client, InputError, ServiceError

WOOD = {"problem": {"name": "wood", "n": 8}, "method": "hz"}
# Steepest descent needs far longer for this than any test waits.
ENDLESS = {
    "problem": {"objective": "sum(arange(1, n + 1)**3 * x**2)", "x0": 1, "n": 500},
    "method": "steepest-descent",
    "stop": {"gtol": 0, "max_iterations": 10**9},
}


@pytest.fixture(scope="module")
def client(server_url):
    with Client(server_url) as client:
        yield client


def test_a_job_with_arrays_gives_the_librarys_run(client):
    objective, c = "sum((x - c)**4) + sum(x**2)", np.linspace(0, 1, 5, dtype=np.float32)
    job = client.solve({"problem": {"objective": objective, "x0": np.ones(5), "data": {"c": c}}})
    expected = thalweg.minimize(objective, np.ones(5), data={"c": c})
    assert (job.state, job.result.status, job.result.f) == ("finished", "converged", expected.f)
    assert client.solution(job).tolist() == job.result.x == expected.x.tolist()
    trace = client.trace(job.id)
    assert trace.dtype == expected.trace.dtype
    for column in set(trace.dtype.names) - {"seconds"}:
        np.testing.assert_array_equal(trace[column], expected.trace[column])
    assert client.trace(job, after=1).iteration[0] == 2
    assert len(client.trace(job, after=10**6)) == 0


def test_a_result_has_the_librarys_warnings(client):
    (warning,) = client.solve({"problem": REDUNDANT}).result.warnings
    assert (warning.code, warning.variables) == ("undetermined", ["a", "s"])
    assert [warning.model_dump()] == thalweg.minimize(REDUNDANT["objective"], REDUNDANT["variables"]).warnings


def test_a_long_trace_is_put_together_from_its_pages(client, monkeypatch):
    monkeypatch.setattr("thalweg.client.client._TRACE_PAGE_ROWS", 7)
    job = client.solve(WOOD)
    assert job.result.iterations > 21
    assert client.trace(job).iteration.tolist() == list(range(job.result.iterations + 1))


def test_a_long_solution_comes_as_an_array_and_can_start_another_job(client):
    problem = {"objective": "sum((x - arange(n))**2)", "x0": 0, "n": 10_001}
    first = client.solve({"problem": problem})
    assert first.result.x is None
    np.testing.assert_allclose(client.solution(first), np.arange(10_001), atol=1e-6)
    again = client.solve({"problem": problem, "start_from": first, "stop": {"gtol": 1e-6}})
    assert again.result.iterations == 0


def test_watching_shows_progress_until_a_cancel(client):
    job, iterations = client.submit(ENDLESS), set()
    with pytest.raises(TimeoutError):
        client.wait(job, timeout=0.05)
    for seen in client.watch(job, interval=0.05):
        iterations |= {seen.progress.iteration} if seen.progress else set()
        if len(iterations) >= 2:
            client.cancel(job)
    assert len(iterations) >= 2
    assert (seen.state, seen.result.status) == ("cancelled", "cancelled")
    assert seen.result.f < client.trace(job).f[0]


def test_a_solve_that_times_out_cancels_its_job(client):
    with pytest.raises(TimeoutError) as caught:
        client.solve(ENDLESS, timeout=0.05)
    assert client.wait(str(caught.value).split()[0], timeout=90).state == "cancelled"


def test_a_refusal_has_the_field_and_the_column(client):
    with pytest.raises(ServiceError, match=r"problem.objective \(line 1, column 5\): unknown name") as caught:
        client.solve({"problem": {"objective": "sum(z)", "x0": 1}})
    assert (caught.value.status, caught.value.column) == (422, 5)


@pytest.mark.parametrize(
    ("value", "words"), [(math.nan, "NaN"), (np.array([np.inf]), "NaN"), (abs, "formulas")]
)
def test_what_json_cannot_hold_is_refused_before_it_is_sent(client, value, words):
    with pytest.raises(InputError, match=words):
        client.submit({"problem": {"objective": "sum(x)", "x0": value}})


def test_a_dataset_is_uploaded_used_listed_and_deleted(client, tmp_path):
    (tmp_path / "line.csv").write_text("Time (s);Y\n1;2,5\n2;5\n", encoding="utf-16")
    dataset = client.upload(tmp_path / "line.csv")
    assert (dataset.label, dataset.rows, [c.name for c in dataset.columns]) == (
        "line.csv",
        2,
        ["time_s", "y"],
    )
    problem = {"objective": "sum((y - a*time)^2)", "variables": {"a": 0}, "dataset": dataset}
    assert client.solve({"problem": problem}).result.variables["a"] == pytest.approx(2.5)
    assert client.dataset(dataset.id) in list(client.datasets())
    client.delete(dataset)
    with pytest.raises(ServiceError) as caught:
        client.dataset(dataset)
    assert caught.value.status == 404


def test_a_study_gives_its_runs_table_profile_and_statistics(client):
    study = client.run_study(
        {"problems": [{"name": "wood", "n": range(4, 208, 4)}], "methods": ["hz", "lbfgs"]}
    )
    assert (study.state, study.counts["finished"]) == ("finished", 102)
    rows = client.table(study)["rows"]
    assert sorted(job.id for job in client.jobs(study=study)) == sorted(row["job"] for row in rows)
    assert rows[2]["evaluations"] == client.solve(WOOD).result.evaluations
    assert "\\toprule" in client.table(study.id, "latex")
    assert client.profile(study, "csv", kind="data").count(b"\n") > 2
    assert client.statistics(study, metric="iterations")["metric"] == "iterations"
    assert study.id in [listed.id for listed in client.studies()]
    client.delete(study)
    with pytest.raises(ServiceError):
        client.job(rows[0]["job"])


def test_the_catalogue(client):
    assert "hz" in [method["name"] for method in client.methods()]
    assert "wood" in [problem["name"] for problem in client.problems()]


@pytest.mark.parametrize("identifier", ["..", "", "../studies", "a?b#c"])
def test_an_id_cannot_reach_another_route(client, identifier):
    with pytest.raises((InputError, ServiceError), match=r"not an id|no job|nothing at"):
        client.job(identifier)


@pytest.mark.parametrize("url", ["", "ftp://127.0.0.1", "http://127.0.0.1:99999"])
def test_a_malformed_address_is_refused(url):
    with pytest.raises(InputError, match="must look like"):
        Client(url)


def test_a_fit_has_the_librarys_residuals_predictions_and_figure(client, tmp_path):
    model, data = "y ~ a + b*t", {"t": [1, 2, 3, 4, 5], "y": [2, 4, 5, 4, 5]}
    job, expected = client.solve({"problem": {"model": model, "data": data}}), thalweg.fit(model, data)
    np.testing.assert_equal(client.residuals(job), expected.residuals())
    np.testing.assert_equal(client.predict(job, {"t": np.arange(3)}), expected.predict({"t": np.arange(3)}))
    expected.plot(tmp_path / "fit.svg")
    assert client.plot(job, kind="fit") == (tmp_path / "fit.svg").read_bytes()


def test_groups_come_as_a_table_and_a_figure(client):
    dataset = client.upload(b"g,t,y\nA,1,2\nA,2,4\nB,1,3\nB,2,6\nB,3,\n")
    values = client.values(dataset)
    assert values["g"].tolist() == list("AABBB")
    np.testing.assert_array_equal(values["y"], [2, 4, 3, 6, math.nan])
    study = client.run_study({"problems": [{"model": "y ~ a*t", "dataset": dataset, "by": "g"}]})
    rows = client.parameters(study)["rows"]
    assert [row["parameters"]["a"]["value"] for row in rows] == pytest.approx([2, 3])
    assert client.parameters(study, "csv").startswith("group,status,a,a_error")
    assert client.plot(study, "png").startswith(b"\x89PNG")
