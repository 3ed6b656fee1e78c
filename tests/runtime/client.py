"""Requests with just the headers that a test gives, and past any proxy."""

import json
from contextlib import closing
from http.client import HTTPConnection


def ask(url, method, path, body=None, headers=None):
    """Return the status and the reply. A dictionary goes as JSON, and anything else as it is."""
    with closing(HTTPConnection(url.removeprefix("http://"), timeout=60)) as connection:
        sent = json.dumps(body) if isinstance(body, dict) else body
        connection.request(
            method, path, sent, {"Content-Type": "application/json"} | (headers or {})
        )
        reply = connection.getresponse()
        is_json = reply.headers.get_content_type() == "application/json"
        return reply.status, json.load(reply) if is_json else reply.read().decode()
