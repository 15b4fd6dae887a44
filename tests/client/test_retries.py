"""The client against a real server, through a relay that fails on cue."""

import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from support.servers import free_port

from thalweg import Client, ServiceError

LOST_REPLY = "lost reply"


class Relay(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((time.monotonic(), self.headers))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int):
            return self.answer(fault, b"<html>Sorry</html>")
        key = {name: value for name, value in self.headers.items() if name == "Idempotency-Key"}
        reply = self.server.upstream.request(self.command, self.path, content=body, headers=key)
        if fault != LOST_REPLY:
            self.answer(reply.status_code, reply.content)

    do_GET = do_POST = do_DELETE = relay

    def answer(self, status, body):
        self.send_response(status)
        if status == 429:
            self.send_header("Retry-After", "1")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def relay(server_url):
    with (
        httpx.Client(base_url=server_url, trust_env=False, verify=False, timeout=90) as upstream,
        ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay,
    ):
        relay.upstream, relay.faults, relay.requests = upstream, [], []
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        with Client(f"127.0.0.1:{relay.server_port}", "secret", retry_seconds=90) as relay.client:
            yield relay
        relay.shutdown()


def labelled_job():
    return {"problem": {"name": "wood", "n": 4}, "label": uuid.uuid4().hex}


def test_a_lost_reply_makes_no_second_job_study_or_dataset(relay):
    client, spec = relay.client, labelled_job()
    label = spec["label"]
    for create, listing in (
        (lambda: client.solve(spec), lambda: client.jobs(study="none")),
        (lambda: client.run_study({"problems": [spec["problem"]], "label": label}), client.studies),
        (lambda: client.upload(b"t\n1\n", label=label), client.datasets),
    ):
        relay.faults += [LOST_REPLY, 503, LOST_REPLY]
        made = create()
        assert not relay.faults
        assert [item.id for item in listing() if item.label == label] == [made.id]


def test_only_a_callers_own_key_joins_two_submissions(relay):
    spec = labelled_job()
    ids = [relay.client.submit(spec, idempotency_key=key).id for key in (None, None, *[spec["label"]] * 2)]
    assert len(set(ids)) == 3
    assert ids[2] == ids[3]


def test_a_delete_whose_reply_was_lost_succeeds_but_a_second_does_not(relay):
    job = relay.client.solve(labelled_job())
    relay.faults.append(LOST_REPLY)
    relay.client.delete(job)
    with pytest.raises(ServiceError):
        relay.client.delete(job)


def test_a_full_queue_is_given_the_time_it_asks_for(relay):
    relay.faults.append(429)
    relay.client.submit(labelled_job())
    (first, headers), (second, _) = relay.requests
    assert second - first >= 1
    assert headers["Authorization"] == "Bearer secret"


@pytest.mark.parametrize(("status", "words"), [(401, "401"), (500, "500"), (200, "is it a Thalweg server")])
def test_other_answers_are_not_retried(relay, status, words):
    relay.faults.append(status)
    with pytest.raises(ServiceError, match=words):
        relay.client.methods()
    assert len(relay.requests) == 1


def test_a_server_that_is_not_there_is_named_without_its_password():
    address = f"127.0.0.1:{free_port()}"
    with Client(f"http://ann:secret@{address}", retry_seconds=0.2) as client:
        with pytest.raises(ServiceError, match=f"no answer from http://{address}") as caught:
            client.methods()
        assert caught.value.status is None
        assert "secret" not in repr(client)
