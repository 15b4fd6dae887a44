from thalweg.specs.replies import Job


def test_a_client_reads_a_status_and_a_field_that_a_newer_server_adds():
    result = {"status": "newer", "message": "", "iterations": 1, "evaluations": 2, "seconds": 0.1, "more": 3}
    job = Job.model_validate({"id": "a", "state": "finished", "created_at": 0, "result": result})
    assert (type(job.result.status), job.result.status, job.result.more) == (str, "newer", 3)
