"""A real HTTP server on loopback."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Web(ThreadingHTTPServer):
    """Serves ``pages`` with ETags, and keeps what is asked of it and posted to it.

    A post to a path in ``refusing`` gets that status, and is not kept.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.pages, self.replies, self.posts = {}, [], []
        self.refusing = {}
        self.url = f"http://127.0.0.1:{self.server_port}"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.split("?")[0]
        page = self.server.pages.get(path)
        tag = f'"{hash(page)}"'
        status = 404 if page is None else 304 if self.headers["If-None-Match"] == tag else 200
        self.server.replies.append((path, status))
        self.send_response(status)
        self.send_header("ETag", tag)
        self.send_header("Content-Length", len(page) if status == 200 else 0)
        self.end_headers()
        self.wfile.write(page if status == 200 else b"")

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if status := self.server.refusing.get(self.path):
            self.send_response(status)
            self.send_header("Location", f"{self.server.url}/elsewhere")
        else:
            self.server.posts.append(body)
            self.send_response(200)
        self.send_header("Content-Length", 0)
        self.end_headers()

    def log_message(self, *_):
        pass
