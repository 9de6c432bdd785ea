"""`stoker user`."""

from __future__ import annotations

import getpass
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.flags import AsJson
from controller.cli.terminal import console, note, print_json, table
from controller.runtime.state.folder import used_folders
from controller.web.auth.users import (
    LONGEST_PASSWORD,
    Role,
    User,
    changing_users,
    checked_name,
    hash_password,
    key_of,
    read_users,
)

app = typer.Typer(
    help="Manage the console's users. Changes apply at once, also to a running supervisor.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
Name = Annotated[str, typer.Argument(metavar="NAME")]
Folder = Annotated[
    Path | None,
    typer.Option("--state-dir", metavar="DIR", help="The run's state folder. By default, the only one there is."),
]


@app.command()
def add(
    name: Name,
    role: Annotated[Role, typer.Option(help="A viewer can only read. An operator can also make changes.")] = "viewer",
    state_dir: Folder = None,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    name, folder = checked_name(name), state_dir or _folder(None)

    def require_new(users: dict[str, User]) -> None:
        if key_of(name) in users:
            raise ValueError(f"{name} is already a user; use `stoker user password`, or remove the user first")

    require_new(read_users(folder))
    user = User(name, role, hash_password(_ask_password(name)))
    if not folder.exists():
        folder.mkdir(mode=0o700, parents=True)
        note(f"made the state folder {folder}; give it to `stoker run` as --state-dir")
    with changing_users(folder) as users:
        require_new(users)
        users[key_of(name)] = user
    print(f"added {name} as {role} in {folder}")
    if role == "viewer":
        note("a viewer only reads; for someone who may change things, give --role operator")


@app.command()
def remove(name: Name, state_dir: Folder = None) -> None:
    """Remove a user, and end their logins."""
    with changing_users(_folder(state_dir)) as users:
        user = users.pop(key_of(_find(users, name).name))
    print(f"removed {user.name}")


@app.command()
def password(name: Name, state_dir: Folder = None) -> None:
    """Give a user a new password, and end their logins. It is asked for, or read from standard input."""
    folder = _folder(state_dir)
    name = _find(read_users(folder), name).name
    hashed = hash_password(_ask_password(name))
    with changing_users(folder) as users:
        users[key_of(name)] = replace(_find(users, name), hashed=hashed)
    print(f"{name} has a new password")


@app.command("list")
def list_users(state_dir: Folder = None, as_json: AsJson = False) -> None:
    """List the users and their roles."""
    folder = _folder(state_dir)
    users = read_users(folder).values()
    if as_json:
        print_json({"users": {user.name: {"role": user.role} for user in users}})
    elif users:
        console().print(table(["user", "role"], [(user.name, user.role) for user in users]))
    else:
        print(f"no users in {folder}; add one with `stoker user add NAME --role operator`")


def _folder(given: Path | None) -> Path:
    if given:
        if not given.is_dir():
            raise ValueError(f"there is no state folder {given}; give the one that `stoker run` names as it starts")
        return given
    found = [folder for folder in used_folders() if folder.name != "emulator"]
    if len(found) != 1:
        choices = "".join(f"\n  {folder}" for folder in found)
        raise ValueError(f"give --state-dir, the state folder that `stoker run` names as it starts{choices}")
    return found[0]


def _find(users: dict[str, User], name: str) -> User:
    if key_of(name) not in users:
        raise ValueError(f"there is no user '{name}'; `stoker user list` shows them")
    return users[key_of(name)]


def _ask_password(name: str) -> str:
    if not sys.stdin.isatty():
        try:
            line = sys.stdin.buffer.readline(8 * LONGEST_PASSWORD).decode("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            line = "\0"
        if "\0" in line:
            raise ValueError("the password on standard input is not UTF-8 text; save it as UTF-8")
        return line
    typed = getpass.getpass(f"Password for {name}: ")
    if typed != getpass.getpass("The same again: "):
        raise ValueError("the two passwords differ, so nothing was changed")
    return typed
