"""Ways to damage a SQLite file. Each takes the database's path."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

PAGE = 4096


def log_of(path):
    return Path(f"{path}-wal")


def overwrite(file, offset):
    with file.open("r+b") as opened:
        opened.seek(offset)
        opened.write(b"\xa5" * 64)


def cut_to_nothing(path):
    path.write_bytes(b"")


def replace_by_a_copy(path):
    shutil.copy(path, path.with_name("copy")).replace(path)


def spoil_log(path, share=0.5):
    overwrite(log_of(path), int(share * log_of(path).stat().st_size))


def spoil_page(path, table):
    with closing(sqlite3.connect(path)) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    overwrite(path, (page - 1) * PAGE)


def executing(script):
    def spoil(path):
        with closing(sqlite3.connect(path)) as database:
            database.executescript(script)

    return spoil
