"""A real S3 server on loopback, behind a proxy that can spoil any request."""

import base64
import hashlib
import http.client
import os
import socket
import ssl
import struct
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

CODES = {301: "PermanentRedirect", 403: "AccessDenied", 429: "TooManyRequests", 500: "InternalError"}


class _Proxy(BaseHTTPRequestHandler):
    """Asks `server.fault` about each request: a status to answer with, "reset", "cut", "garble" or None."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def _body(self):
        if "Content-Length" in self.headers or "Transfer-Encoding" not in self.headers:
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        chunks = []
        while size := int(self.rfile.readline(), 16):
            chunks.append(self.rfile.read(size + 2)[:-2])
        self.rfile.readline()
        return b"".join(chunks)

    def _answer(self, status, headers, body):
        self.send_response_only(status)
        for name, value in headers.items():
            if name.lower() not in ("connection", "transfer-encoding"):
                self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def _pass_on(self):
        body, fault = self._body(), self.server.fault(self)
        digest = base64.b64encode(hashlib.md5(body).digest()).decode()
        if self.command == "PUT" and self.headers["Content-MD5"] != digest:
            fault = 400  # as a bucket with Object Lock does, though not the server behind
        if fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.close_connection = True
            self.connection.close()
        elif isinstance(fault, int):
            error = f"<Error><Code>{CODES.get(fault, 'SlowDown')}</Code><Message>No.</Message></Error>"
            region = {"x-amz-bucket-region": "eu-west-3"} if fault == 301 else {}
            self._answer(fault, {"Content-Length": len(error), **region}, error.encode())
        else:
            headers = {name: value for name, value in self.headers.items() if name != "Transfer-Encoding"}
            behind = http.client.HTTPConnection("127.0.0.1", self.server.behind, timeout=60)
            behind.request(self.command, self.path, body, headers)
            response = behind.getresponse()
            body, self.close_connection = response.read(), fault in ("cut", "garble")
            behind.close()
            sent = body[: len(body) // 2] if self.close_connection else body
            self._answer(response.status, dict(response.getheaders()), sent)
            if fault == "garble":  # past TLS, which takes it for a damaged record
                os.write(self.connection.fileno(), b"\x17\x03\x03\x00\x20" + bytes(32))

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _pass_on


class Store:
    def __init__(self, backend, proxy):
        self._backend, self._proxy = backend, proxy
        self.spoil(None)

    def put(self, prefix, objects, year=2020):
        """Stores objects in `bucket`, dated long ago so that no index doubts that they have settled."""
        for key, data in objects.items():
            data = data.encode() if isinstance(data, str) else data
            stored = self._backend.put_object("bucket", f"{prefix}/{key}" if key else prefix, data)
            stored.last_modified = stored.last_modified.replace(year=year)
        return f"s3://bucket/{prefix}"

    def get(self, key):
        stored = self._backend.get_object("bucket", key)
        return stored and stored.value

    def unfinished_uploads(self):
        return list(self._backend.get_bucket("bucket").multiparts)

    def publish(self, prefix):
        from moto.s3.models import get_canned_acl

        for key in list(self._backend.get_bucket("bucket").keys):
            if key.startswith(prefix):
                self._backend.get_object("bucket", key).set_acl(get_canned_acl("public-read"))

    @contextmanager
    def over_tls(self, folder):
        """Another door to the same store. Yields its address, and the certificate that it shows."""
        key, certificate = str(folder / "key.pem"), str(folder / "certificate.pem")
        request = [
            "req",
            "-x509",
            "-newkey",
            "ed25519",
            "-nodes",
            "-subj",
            "/CN=store",
            "-addext",
            "subjectAltName=IP:127.0.0.1",
        ]
        subprocess.run(
            ["openssl", *request, "-keyout", key, "-out", certificate], check=True, capture_output=True
        )
        (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
        with ThreadingHTTPServer(("127.0.0.1", 0), _Proxy) as door:
            door.socket = context.wrap_socket(door.socket, server_side=True)
            door.behind, door.fault = self._proxy.behind, lambda request: self._proxy.fault(request)
            threading.Thread(target=door.serve_forever, args=(0.05,), daemon=True).start()
            try:
                yield f"https://127.0.0.1:{door.server_port}", certificate
            finally:
                door.shutdown()

    def spoil(self, fault, when=lambda request: True, times=10**9):
        """Spoil the next requests that `when` picks. Returns a list that gains each of them."""
        spoilt = []

        def decide(request):
            if fault and len(spoilt) < times and when(request):
                spoilt.append(f"{request.command} {request.path}")
                return fault
            return None

        self._proxy.fault = decide
        return spoilt


@contextmanager
def running_store():
    """While it runs, the AWS variables lead to it and nowhere else."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_") or "proxy" in name.lower()]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_REGION", "us-east-1")
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            patch.setenv(name, "dummy")
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            patch.setenv(name, os.devnull)
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3.models import s3_backends
        from moto.server import ThreadedMotoServer

        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        proxy = ThreadingHTTPServer(("127.0.0.1", 0), _Proxy)
        proxy.behind = server.get_host_and_port()[1]
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{proxy.server_port}")
        backend = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        backend.create_bucket("bucket", "us-east-1")
        try:
            yield Store(backend, proxy)
        finally:
            proxy.shutdown()
            proxy.server_close()
            server.stop()
            backend.reset()
