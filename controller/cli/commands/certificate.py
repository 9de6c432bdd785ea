"""`stoker certificate`: makes and fetches the certificates for secured OPC UA."""

from __future__ import annotations

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.terminal import Failure
from controller.runtime.log_lines import printable

app = typer.Typer(
    help="Make and fetch the certificates for secured OPC UA.", no_args_is_help=True, rich_markup_mode=None
)


@app.command()
def create(
    name: Annotated[
        Path, typer.Argument(metavar="NAME", help="Such as pki/stoker, for pki/stoker.der and pki/stoker.key.")
    ],
    host: Annotated[
        list[str] | None, typer.Option(metavar="HOST", help="This machine's name or address. Repeatable.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=36500, help="How long it is valid.")] = 3650,
) -> None:
    """Make a self-signed certificate and its key, for Stoker or for the emulator's server."""
    from drivers.opcua import certificates

    certificate, key = Path(f"{name}.der"), Path(f"{name}.key")
    made = certificates.create(certificate, key, days, host or ())
    print(f"Wrote {certificate} (thumbprint {certificates.fingerprint(made)}) and {key}, which must stay private.")
    if host:
        print(f"For the emulator's server: `server_certificate: {certificate}` and `server_private_key: {key}`. Else:")
    print(f"Add {certificate} to the certificates that the server trusts, and name both files in the site:\n")
    print(f"    security:\n      certificate: {certificate}\n      private_key: {key}")
    print("      server_certificate: FILE   # from `stoker certificate fetch URL FILE`")


@app.command()
def fetch(
    url: Annotated[str, typer.Argument(metavar="URL", help="Such as opc.tcp://127.0.0.1:4840.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to save it, such as pki/server.der.")],
) -> None:
    """Save a server's certificate, so that the site can pin it."""
    from drivers.driver import DeviceError
    from drivers.opcua import certificates, protocol, session

    try:
        url = protocol.parse_url(url)
    except ValueError:
        raise ValueError("write the server's address as opc.tcp://HOST:PORT, with no login") from None
    if file.exists():
        raise ValueError(f"{file} exists, and was left as it is; move it away first")
    try:
        found = asyncio.run(session.server_certificate(url))
    except (DeviceError, certificates.CertificateError) as error:
        raise Failure(str(error)) from None
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(certificates.der(found))
    subject = found.subject.rfc4514_string()
    print(printable(f"Wrote {file}: {subject}, valid until {found.not_valid_after_utc:%Y-%m-%d}."))
    print(f"Before you rely on it, check that the server shows the same thumbprint: {certificates.fingerprint(found)}")
