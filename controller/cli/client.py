"""The commands' client for the API of a running supervisor or emulator."""

from __future__ import annotations

import json
import os
import ssl
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from controller.cli.flags import DEFAULT_ADDRESS
from controller.cli.terminal import Failure
from controller.feeds.http_client import Reply, Request
from controller.runtime.state.folder import CERTIFICATE_NOTE, TOKEN_VARIABLES, read_note, used_folders

_TIMEOUT = 15.0


class Client:
    """Calls the API. The address, token and certificate come from the flags, the environment or the state folder."""

    def __init__(self, url: str | None, state_dir: Path | None, ca_cert: Path | None = None) -> None:
        if state_dir and not url and not (url := read_note(state_dir, "address")):
            raise ValueError(f"no Stoker has run with the state folder {state_dir}, or this user may not read it")
        url = (url or os.environ.get("STOKER_URL") or DEFAULT_ADDRESS).rstrip("/")
        spellings = [url] if "://" in url else [f"http://{url}", f"https://{url}"]
        folders = [state_dir] if state_dir else used_folders()
        own = next((folder for folder in folders if read_note(folder, "address") in spellings), None)
        self._url = read_note(own, "address") if own else spellings[0]
        if urlsplit(self._url).scheme not in ("http", "https"):
            raise ValueError("--url: write it as http://HOST:PORT or https://HOST:PORT")
        folder = state_dir or own
        self._token = _from_environment("token") or (read_note(folder, "token") if folder else "")
        self._tls = _tls_context(ca_cert, folder) if urlsplit(self._url).scheme == "https" else None
        if ca_cert and not self._tls and "://" not in url and not own:
            self._url, self._tls = spellings[1], _tls_context(ca_cert, None)

    def call(self, method: str, *path: str, body: object = None) -> Any:
        token = self._token or (_from_environment("read-token") if method == "GET" else "")
        headers = {"Content-Type": "application/json"}
        if token:
            headers["Authorization"] = f"Bearer {os.fsencode(token).decode('latin-1')}"
        address = "/".join([self._url, "api", *(quote(part, safe="") for part in path)])
        data = None if body is None else json.dumps(body, ensure_ascii=False).encode(errors="replace")
        try:
            reply = Request(method, address, headers, _TIMEOUT, data, tls=self._tls).send()
            if 200 <= reply.status < 300:
                return json.loads(reply.body)
        except (OSError, ValueError) as error:
            raise Failure(f"cannot reach Stoker at {self._url}: {_explain_failure(error)}") from None
        raise _refusal(reply, self._url)


def _from_environment(token: str) -> str:
    return os.environ.get(TOKEN_VARIABLES[token], "").strip()


def _tls_context(ca_cert: Path | None, folder: Path | None) -> ssl.SSLContext:
    """A TLS context that trusts `ca_cert`, or else the certificate in the state folder, or else the system's."""
    pinned = read_note(folder, CERTIFICATE_NOTE) if folder and not ca_cert else ""
    try:
        context = ssl.create_default_context(cafile=ca_cert, cadata=pinned or None)
    except (OSError, TypeError) as error:
        cause = (
            error.strerror if isinstance(error, OSError) and not isinstance(error, ssl.SSLError) else "it is not PEM"
        )
        source = ca_cert or f"{folder}/{CERTIFICATE_NOTE}"
        raise ValueError(f"cannot use {source}: {cause}; give --ca-cert the certificate, or its issuer's") from None
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.check_hostname = not pinned  # a pinned certificate need not name the address that is used
    return context


def _explain_failure(cause: Exception) -> str:
    if isinstance(cause, ssl.SSLCertVerificationError):
        mend = "Give --ca-cert and a --url with a name that it holds, or the run's --state-dir"
        return f"its certificate is not trusted ({cause.verify_message.rstrip('.')}). {mend}"
    if isinstance(cause, ssl.SSLError):
        return "it does not speak TLS. Write --url with http://"
    if isinstance(cause, ConnectionResetError):
        return "it hung up. If it runs with --tls-cert, write --url with https://"
    return f"{getattr(cause, 'strerror', None) or 'no usable answer'}. Is it running? Give --url or --state-dir"


def _refusal(reply: Reply, url: str) -> Exception:
    try:
        detail = json.loads(reply.body)["detail"]
    except (ValueError, KeyError, TypeError):
        detail = reply.reason
    if reply.status in (401, 429):
        return Failure("the token is missing or wrong; set the run's STOKER_TOKEN, or else give its --state-dir")
    if detail == "Not Found":
        return Failure(
            f"what runs at {url} does not offer this. Faults go to a run with --emulate, or to "
            "`stoker emulate --listen HOST:PORT` by --url; all else goes to a supervisor"
        )
    return (
        ValueError(detail) if reply.status in (404, 413, 422) else Failure(f"{url} answered {reply.status}: {detail}")
    )
