import signal
import subprocess
import sys

from tests.support.processes import PATIENCE
from tests.support.sites import ROOT

PRELUDE = f"""
import os, sys
sys.path.insert(0, {str(ROOT)!r})
from multiprocessing.connection import Connection
from controller.studies.workers import Worker
"""


def run_script(folder, text):
    """Returns when its workers have closed their output too."""
    (folder / "script.py").write_text(PRELUDE + text)
    done = subprocess.run([sys.executable, folder / "script.py"], capture_output=True, text=True, timeout=PATIENCE)
    return done.returncode, done.stdout, done.stderr


def test_a_worker_whose_owner_is_killed_before_its_first_word_ends_quietly(tmp_path):
    script = "Connection.send = lambda *_: os.kill(os.getpid(), 9)\nWorker(print)"
    assert run_script(tmp_path, script) == (-signal.SIGKILL, "", "")


def test_a_worker_finds_its_owners_modules_and_does_not_run_its_script(tmp_path):
    (tmp_path / "beside.py").write_text("def double(pipe, number):\n    pipe.send(2 * number)\n")
    script = "import beside\nworker = Worker(beside.double, 21)\nprint(worker.pipe.recv())\nworker.end()"
    assert run_script(tmp_path, script) == (0, "42\n", "")
