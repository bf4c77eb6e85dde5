"""Prefect's REST API, called as its UI calls it."""

import time

import httpx


class Api:
    def __init__(self, address):
        self.address = address
        self._client = httpx.Client(base_url=address, trust_env=False, timeout=60)

    def __call__(self, path, method="POST", **body):
        # A server on SQLite answers 503 while it writes, and its own clients try again.
        for pause in range(20):
            time.sleep(pause / 10)
            reply = self._client.request(method, path, json=body if method != "GET" else None)
            if reply.status_code != 503:
                break
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def get(self, path):
        return self(path, "GET")


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found
