"""An HTTP client that keeps cookies as a browser does, and lets a test set every header."""

import json
from collections import namedtuple
from http.client import HTTPConnection, HTTPSConnection
from http.cookies import SimpleCookie
from urllib.parse import urlsplit

from tests.support.processes import PATIENCE

Reply = namedtuple("Reply", "status body headers")


class Visitor:
    def __init__(self, url, tls=None, cookies=None):
        self.address, self.tls = urlsplit(url).netloc, tls
        self.cookies = {} if cookies is None else cookies
        self.csrf = None

    def __call__(self, method, path, body=None, token=None, headers=None):
        """A header of None is left out. A body that is an iterator is sent in chunks."""
        sent = {
            "Cookie": "; ".join(f"{name}={value}" for name, value in self.cookies.items()) or None,
            "X-CSRF-Token": self.csrf,
            "Authorization": token and f"Bearer {token}",
            **(headers or {}),
        }
        options = {"context": self.tls} if self.tls else {}
        connection = (HTTPSConnection if self.tls else HTTPConnection)(self.address, timeout=PATIENCE, **options)
        try:
            data = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, data, {name: value for name, value in sent.items() if value is not None})
            reply = connection.getresponse()
            text = reply.read().decode()
        finally:
            connection.close()
        self.cookies.update({name: kept.value for name, kept in SimpleCookie(reply.getheader("set-cookie")).items()})
        is_json = "json" in reply.getheader("content-type", "")
        return Reply(reply.status, json.loads(text) if is_json else text, reply.headers)

    def log_in(self, **credentials):
        reply = self("POST", "/api/login", credentials)
        self.csrf = reply.body.get("csrf", self.csrf)
        return reply

    @property
    def user(self):
        return self("GET", "/api/session").body["user"]
