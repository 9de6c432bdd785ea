import contextlib
import json
import os
import signal
from pathlib import Path

import pytest

from controller.cli import progress
from controller.cli.output_files import drafts
from tests.support.processes import wait_for

LONG = ("boiler-house", "--duration=3650d")


def drafted(folder):
    return sum(path.stat().st_size for path in folder.glob(".stoker-*"))


def group_members(leader):
    """The living processes of its group."""
    members = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, _, group = stat.read_text().rpartition(")")[2].split()[:3]
            if int(group) == leader and state != "Z":
                members.append(int(stat.parent.name))
    return members


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 1), (signal.SIGTERM, 0)])
def test_a_stopped_run_keeps_what_it_simulated_and_replaces_nothing(stoker, tmp_path, number, status):
    (tmp_path / "run.html").write_text("an earlier report")
    process = stoker.start("simulate", *LONG, "--json", "--csv=run.csv", "--report=run.html")
    process.wait_for(lambda: drafted(tmp_path) > 10_000)
    assert process.stop(number) == status
    result = json.loads(process.stdout)
    assert result["stopped_early"]
    assert result["balance_error"] < 1e-9
    assert len((tmp_path / "run.csv").read_text().splitlines()) == 1 + result["steps"]
    assert (tmp_path / "run.html").read_text() == "an earlier report"
    assert f"stopped after {result['steps']} of" in (tmp_path / "run.partial.html").read_text()
    assert "Traceback" not in process.stderr
    assert not list(tmp_path.glob(".stoker-*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_a_comparison(stoker, number):
    process = stoker.start("compare", *LONG, "base", "low-temperature", "--jobs=1", start_new_session=True)
    leader = process.popen.pid
    process.wait_for(process.workers)
    (os.killpg if number == signal.SIGINT else os.kill)(leader, number)
    assert process.wait() == {signal.SIGINT: 1, signal.SIGTERM: 0}.get(number, -number)
    wait_for(lambda: not group_members(leader))
    assert "Traceback" not in process.stderr


@pytest.mark.parametrize(
    ("wanted", "why"),
    [
        ({"--csv": "."}, "is a folder"),
        ({"--csv": "nowhere/run.csv"}, "no folder nowhere"),
        ({"--csv": "site.yaml"}, "is the site file"),
        ({"--csv": "x" * 300}, "cannot write"),
        ({"--csv": "old", "--report": "./old"}, "is the file for --csv"),
    ],
)
def test_a_path_that_will_not_do_is_refused_at_once(wanted, why, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old").write_text("kept")
    paths = {flag: Path(path) for flag, path in wanted.items()}
    with pytest.raises(ValueError, match=why), drafts(paths, {tmp_path / "site.yaml": "the site file"}):
        pass
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old", "kept")]


def test_only_a_run_that_is_done_replaces_a_file(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    with contextlib.suppress(ArithmeticError), drafts({"--csv": link}, {}) as files:
        files["--csv"].file.write("half")
        raise ArithmeticError
    assert (real.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)
    with drafts({"--csv": link}, {}) as files:
        files["--csv"].file.write("new")
        files["--csv"].keep(whole=True)
    assert (real.read_text(), link.is_symlink(), real.stat().st_mode & 0o777) == ("new", True, 0o600)


def test_a_log_gets_a_line_now_and_then(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        second = 0
        patch.setattr(progress.time, "monotonic", lambda: second)
        with progress.progress(["a", "b"]) as show:
            for second in range(50):
                show({"a": second / 50})
    assert capsys.readouterr().err.splitlines() == [
        "simulated 5%, about 95 s to go (a 10%)",
        "simulated 35%, about 65 s to go (a 70%)",
    ]
