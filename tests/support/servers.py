"""A web server, which is a webhook too, and an S3 server, each on loopback in this process."""

import contextlib
import json
import logging
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from uuid import uuid4

import pytest


@contextlib.contextmanager
def serving(server):
    threading.Thread(target=partial(server.serve_forever, 0.02), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()


class Handler(SimpleHTTPRequestHandler):
    def __init__(self, web, *arguments):
        self.web = web
        super().__init__(*arguments, directory=web.folder)

    def log_request(self, code="-", size="-"):
        self.web.requests.append((self.path, int(code)))

    def log_message(self, *_):
        pass

    def answer(self, status, content=b"", **headers):
        self.send_response(status)
        for name, value in ({"content_length": len(content)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(content)

    def do_GET(self):
        if answers := self.web.answers.get(self.path):
            (answers.pop(0) if len(answers) > 1 else answers[0])(self)
        else:
            super().do_GET()

    def do_POST(self):
        self.web.notices.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
        self.answer(500 if "broken" in self.path else 200)


class Web:
    """Gives out a folder. For a path in `answers` it calls each in turn, and the last ever after."""

    def __init__(self, folder):
        self.folder, self.answers, self.requests, self.notices = folder, {}, [], []

    def offer(self, path, text):
        """With an ETag."""
        etag = f'"{uuid4().hex}"'
        self.answers[path] = [
            lambda h: h.answer(304) if h.headers["if-none-match"] == etag else h.answer(200, text.encode(), etag=etag)
        ]

    def asked_for(self, ending):
        found = [path for path, _ in self.requests if path.endswith(ending)]
        self.requests.clear()
        return found


@pytest.fixture
def web(tmp_path):
    (web := Web(tmp_path / "web")).folder.mkdir()
    with serving(ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, web))) as web.address:
        web.hook = web.address.replace("http", "json") + "/hook-secret"
        yield web


class S3:
    """moto's server. `before_write(key)` may raise, or return the XML of a refusal."""

    def __init__(self):
        from moto.server import create_backend_app

        self.app = create_backend_app("s3")
        self.bucket, self.writes, self.before_write = f"tariffs-{uuid4().hex[:8]}", [], lambda key: None
        self.to = f"s3://{self.bucket}/public"

    def __call__(self, environ, start):
        key = environ["PATH_INFO"].removeprefix(f"/{self.bucket}/public/")
        if environ["REQUEST_METHOD"] in ("PUT", "DELETE"):
            if refusal := self.before_write(key):
                environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
                start("403 Forbidden", [("content-type", "application/xml")])
                return [refusal.encode()]
            self.writes.append(("COPY" if "HTTP_X_AMZ_COPY_SOURCE" in environ else environ["REQUEST_METHOD"], key))
        return self.app(environ, start)

    def get(self, key):
        return self.client.get_object(Bucket=self.bucket, Key=f"public/{key}")

    def read(self, key):
        return self.get(key)["Body"].read()

    def names(self):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=self.bucket)
        return {entry["Key"].removeprefix("public/") for page in pages for entry in page.get("Contents", ())}


@pytest.fixture
def s3(monkeypatch):
    import boto3
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with serving(make_server("127.0.0.1", 0, s3 := S3(), threaded=True)) as address:
        monkeypatch.setenv("AWS_ENDPOINT_URL", address)
        s3.client = boto3.Session().client("s3", endpoint_url=address)
        s3.client.create_bucket(Bucket=s3.bucket)
        s3.writes.clear()
        yield s3
