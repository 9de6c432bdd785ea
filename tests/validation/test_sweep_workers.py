"""Sweeps that are stopped, killed and robbed of workers, here and on a Dask cluster."""

import json
import shutil
import signal

import psutil
import pytest

from tests.support import studies
from tests.support.processes import free_port, wait_for
from tests.support.sweeps import SHORT, journal_lines, split_site

# The second run would take minutes.
STUCK = ("sweep", "boiler-house", "--step", "1 min", "--jobs", 1, "--json", "--vary", "duration=1 h,9000 d,2 h")


def statuses(process):
    return [run["status"] for run in json.loads(process.stdout)["runs"]]


def is_gone(worker):
    try:
        return worker.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_kill_a_ctrl_c_and_a_dead_worker_lose_no_finished_run(stoker, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    env = {"TMPDIR": str(scratch)}
    killed = stoker.start(*STUCK, env=env)
    killed.wait_for(journal_lines)
    (worker,) = killed.workers()
    killed.kill()
    wait_for(lambda: is_gone(worker))

    stopped = stoker.start(*STUCK, env=env)
    (worker,) = stopped.wait_for(stopped.workers)
    assert stopped.stop(signal.SIGINT) == 1
    assert (statuses(stopped), is_gone(worker)) == (["done", "not run", "not run"], True)
    assert "1 of 3 runs were done before" in stopped.stderr

    robbed = stoker.start(*STUCK, env=env)
    (worker,) = robbed.wait_for(robbed.workers)
    wait_for(lambda: list(scratch.glob("*/site.yaml")))
    worker.kill()
    assert (robbed.wait(), statuses(robbed), journal_lines()) == (1, ["done", "failed", "done"], 2)
    assert "its process died" in robbed.stderr
    assert list(scratch.iterdir()) == []


@pytest.fixture
def cluster(tmp_path):
    """With no workers yet. One death is enough for the scheduler to give a run up."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path / "dask"),
        scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
    ) as made:
        yield made


def test_two_workers_with_none_of_the_users_files_or_secrets(stoker, cluster, tmp_path, monkeypatch):
    site, secrets = split_site(tmp_path / "mine")
    on_cluster = ("--scheduler", cluster.scheduler_address)
    command = ("sweep", site, *SHORT, "--json", "--vary", "gas_boiler.efficiency=0.8:0.95:0.05", *on_cluster)
    with monkeypatch.context() as patch:
        for name, value in secrets.items():
            patch.setenv(name, value)
        span = {"start": "2027-04-01 08:00", "duration": "4 h", "step": "10 min"}
        expected = studies.result(site, "plant.components.gas_boiler.efficiency=0.8", **span)
    needing = stoker(*command, "--set", "control.firing.band=${BAND}", env=secrets | {"BAND": "9 K"}, status=2)
    assert "needs ${BAND}" in needing.stderr

    sweep = stoker.start(*command, env=secrets)
    sweep.wait_for(lambda: "has no workers" in sweep.stderr)
    shutil.rmtree(tmp_path / "mine")
    cluster.scale(2)
    cluster.wait_for_workers(2)
    assert (sweep.wait(), statuses(sweep)) == (0, ["done"] * 4)
    assert json.loads(sweep.stdout)["runs"][0]["kpi"] == expected["kpi"]
    ours = [psutil.Process(), *(psutil.Process(nanny.pid) for nanny in cluster.workers.values())]
    assert {c.laddr.ip for process in ours for c in process.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}

    def on_the_long_run():
        try:
            sites = list((tmp_path / "dask").rglob("site.yaml"))
            folders = [str(path) for path in sites if "9000 d" in path.read_text(encoding="utf-8")]
        except FileNotFoundError:  # a short run has just ended
            return []
        return [n for n in cluster.workers.values() if n.pid and any(f.startswith(str(n.worker_dir)) for f in folders)]

    # Ctrl-C ends the run on its worker too, whose folder then goes.
    stopped = stoker.start(*STUCK, *on_cluster)
    stopped.wait_for(on_the_long_run)
    assert (stopped.stop(signal.SIGINT), statuses(stopped)) == (1, ["done", "not run", "not run"])
    wait_for(lambda: not list((tmp_path / "dask").glob("*/*/stoker-sweep-*")))

    robbed = stoker.start(*STUCK, *on_cluster)
    for _ in range(2):
        (nanny,) = robbed.wait_for(on_the_long_run)
        pid = nanny.pid
        psutil.Process(pid).kill()
        wait_for(lambda: nanny.pid != pid)  # noqa: B023
    assert (robbed.wait(), statuses(robbed)) == (1, ["done", "failed", "done"])

    cut_off = stoker.start(*STUCK, *on_cluster)
    cut_off.wait_for(on_the_long_run)
    cluster.sync(cluster.scheduler.close)  # before its workers, whose end would fail the run instead
    assert (cut_off.wait(), statuses(cut_off)) == (1, ["done", "not run", "done"])
    assert "connection to the scheduler was lost" in cut_off.stderr
    assert "Traceback" not in cut_off.stderr


def test_a_scheduler_that_does_not_answer(stoker):
    refused = stoker(*STUCK, "--scheduler", f"127.0.0.1:{free_port()}", status=1)
    assert "no Dask scheduler answers at 127.0.0.1" in refused.stderr
