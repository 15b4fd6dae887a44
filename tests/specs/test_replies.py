from thalweg.specs.replies import Job


def test_a_client_reads_a_status_and_a_field_that_a_newer_server_adds():
    result = {"status": "newer", "message": "", "iterations": 1, "evaluations": 2, "seconds": 0.1, "more": 3}
    job = Job.model_validate({"id": "a", "state": "finished", "created_at": 0, "result": result})
    assert (type(job.result.status), job.result.status, job.result.more) == (str, "newer", 3)


def test_a_client_reads_an_older_servers_result_and_a_newer_servers_warning():
    def warnings(**more):
        result = {"status": "converged", "message": "", "iterations": 1, "evaluations": 2, "seconds": 0.1}
        job = {"id": "a", "state": "finished", "created_at": 0, "result": result | more}
        return Job.model_validate(job).result.warnings

    assert warnings() == []
    assert warnings(warnings=[{"code": "newer", "message": "", "variables": []}])[0].code == "newer"
