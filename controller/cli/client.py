"""Talks to a running supervisor or emulator."""

from __future__ import annotations

import json
import os
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib import request
from urllib.error import HTTPError
from urllib.parse import quote, urlsplit

from controller.cli.common import DEFAULT_ADDRESS, Failure
from controller.runtime.folder import TOKEN_VARIABLES, default_folder, read_note

_TIMEOUT = 15.0


class _NoRedirects(request.HTTPRedirectHandler):
    """The token goes only where the user pointed."""

    def redirect_request(self, *arguments: Any, **options: Any) -> None:
        return None


class Client:
    """Finds the address and the token from the flags, the environment, or the state folder."""

    def __init__(self, url: str | None, state_dir: Path | None) -> None:
        if state_dir and not url and not (url := read_note(state_dir, "address")):
            raise ValueError(f"no Stoker has run with the state folder {state_dir}, or this user may not read it")
        url = url or os.environ.get("STOKER_URL") or DEFAULT_ADDRESS
        self._url = (url if "://" in url else f"http://{url}").rstrip("/")
        if urlsplit(self._url).scheme not in ("http", "https"):
            raise ValueError("--url: write it as http://HOST:PORT")
        self._token = os.environ.get(TOKEN_VARIABLES["token"], "").strip() or (
            read_note(state_dir, "token") if state_dir else ""
        )

    def call(self, method: str, *path: str, body: object = None) -> Any:
        token = self._token or (
            os.environ.get(TOKEN_VARIABLES["read-token"], "") if method == "GET" else self._own_token()
        )
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        address = "/".join([self._url, "api", *(quote(part, safe="") for part in path)])
        data = None if body is None else json.dumps(body).encode()
        opener = request.build_opener(request.ProxyHandler({}), _NoRedirects)
        try:
            with opener.open(request.Request(address, data, headers, method=method), timeout=_TIMEOUT) as reply:
                return json.load(reply)
        except HTTPError as error:
            raise _refusal(error, self._url) from None
        except (OSError, HTTPException, ValueError) as error:
            cause = getattr(getattr(error, "reason", None), "strerror", None) or "no usable answer"
            raise Failure(
                f"cannot reach Stoker at {self._url}: {cause}. Is it running? Give --url or --state-dir"
            ) from None

    def _own_token(self) -> str:
        """The token of the default state folder whose run listens at this address."""
        notes = default_folder("site", "live").parents[1].glob("*/*/address")
        folders = [note.parent for note in notes if read_note(note.parent, "address") == self._url]
        latest = max(folders, key=lambda folder: (folder / "address").stat().st_mtime, default=None)
        return read_note(latest, "token") if latest else ""


def _refusal(error: HTTPError, url: str) -> Exception:
    try:
        detail = json.load(error)["detail"]
    except (ValueError, KeyError, TypeError):
        detail = error.reason
    if error.code == 401:
        return Failure("the token is missing or wrong; set STOKER_TOKEN, or give the run's --state-dir")
    if detail == "Not Found":
        return Failure(f"what runs at {url} does not offer this; faults need an emulated plant, all else a supervisor")
    return ValueError(detail) if error.code in (404, 413, 422) else Failure(f"{url} answered {error.code}: {detail}")
