"""What S3 and its like may answer to a write that must not overwrite, from a server that follows a script."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pytest

from piperel.data.errors import OperationError
from piperel.data.store import folder

WRITTEN = 200, ""
CONFLICT = 409, "<Code>ConditionalRequestConflict</Code>"
ABORTED = 409, "<Code>OperationAborted</Code>"
TAKEN = 412, "<Code>PreconditionFailed</Code><Condition>If-None-Match</Condition>"
BARE = 412, "<Code>PreconditionFailed</Code>"
DENIED = 403, "<Code>AccessDenied</Code>"


class Scripted(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_PUT(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        assert self.headers["If-None-Match"] == "*"
        status, error = self.server.answers.pop(0)
        self.answer(status, error and f"<Error>{error}<Message>as scripted</Message></Error>")

    def do_HEAD(self):
        self.answer(200 if self.server.has_object else 404)

    def do_GET(self):
        self.answer(200, "<ListBucketResult><KeyCount>0</KeyCount></ListBucketResult>")

    def answer(self, status, body=""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())


@pytest.fixture
def create(monkeypatch):
    pytest.importorskip("s3fs")

    def create(answers, has_object=False):
        server.answers, server.has_object = list(answers), has_object
        return folder.Folder("s3://bucket/announced").create("000001", b"news")

    with ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        options = {"endpoint_url": f"http://127.0.0.1:{server.server_port}", "key": "dummy", "secret": "dummy"}
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        monkeypatch.setitem(fsspec.config.conf, "s3", options)
        monkeypatch.setattr(folder, "_CONFLICT_PAUSES", (0, 0))
        yield create
        server.shutdown()
    assert server.answers == []


@pytest.mark.parametrize("answers", [[WRITTEN], [CONFLICT, ABORTED, WRITTEN], [BARE, WRITTEN]])
def test_it_is_tried_again_while_there_is_no_object(create, answers):
    assert create(answers)


@pytest.mark.parametrize("answers", [[TAKEN], [BARE], [CONFLICT, TAKEN], [CONFLICT, BARE]])
def test_the_loser_of_a_race_is_told_so(create, answers):
    assert not create(answers, has_object=True)


@pytest.mark.parametrize("answers", [[CONFLICT] * 3, [BARE] * 3, [DENIED]])
def test_a_lasting_refusal_is_a_fault(create, answers):
    with pytest.raises(OperationError, match=r"cannot write .*as scripted"):
        create(answers)
