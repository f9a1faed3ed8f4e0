"""Sweeps on Dask clusters that the tests start on this machine."""

import json
import socket
import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster

from gkpcore import read_results, simulate, sweep
from gkpcore.cli import main

LOCAL = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_port": 0,
}
POINT = {"sigma": 0.5, "d": 3, "decoder": "matching", "shots": 200}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "runs.csv"


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=1, **LOCAL) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def empty():
    with LocalCluster(n_workers=0, **LOCAL) as cluster:
        yield cluster


@pytest.mark.parametrize("form", ["address", "cluster", "client", "file", "file as text"])
def test_every_way_to_name_a_scheduler(form, cluster, out, tmp_path):
    file = tmp_path / "scheduler.json"
    file.write_text(json.dumps({"address": cluster.scheduler_address}))
    with Client(cluster) as client:
        forms = {"address": cluster.scheduler_address, "cluster": cluster, "client": client, "file": file}
        assert sweep(**POINT, out=out, scheduler=forms.get(form, str(file))) == [simulate(**POINT)]
        assert client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("flag", ["--max-seconds", "--worker-timeout"])
def test_a_sweep_without_workers_ends_and_says_why(flag, empty, out, capsys):
    arguments = f"sweep --sigma 0.5 --d 3 --shots 10 {flag} 1 --scheduler {empty.scheduler_address} --out"
    assert main([*arguments.split(), str(out)]) == 1
    assert "has had no workers" in capsys.readouterr().err


def test_a_sweep_whose_workers_leave_keeps_its_rows(out):
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOCAL) as cluster:

        def leave():
            while not out.exists() or out.read_text().count("\n") < 2:
                time.sleep(0.05)
            cluster.scale(0)

        threading.Thread(target=leave, daemon=True).start()
        with pytest.raises(ConnectionError, match="no workers"):
            sweep(**POINT | {"shots": 1e9}, out=out, scheduler=cluster, worker_timeout=2)
    assert read_results(out)[0].shots > 0


def test_a_result_counts_though_its_worker_leaves_as_it_arrives(cluster, out, monkeypatch):
    gather = Client._gather

    async def gather_then_lose(self, futures, *arguments, **options):
        results = await gather(self, futures, *arguments, **options)
        for future in futures:
            future._state.lose()
        return results

    monkeypatch.setattr(Client, "_gather", gather_then_lose)
    assert sweep(**POINT, out=out, scheduler=cluster) == [simulate(**POINT)]


@pytest.mark.slow
def test_an_adaptive_cluster_grows(out):
    settings = {"sigma": 0.5, "d": 9, "decoder": "matching", "side_info": True, "out": out}
    with LocalCluster(n_workers=1, **LOCAL) as cluster:
        adaptive = cluster.adapt(minimum=1, maximum=2)
        for seconds in 8, 30, 90:  # Longer only on a busy machine.
            sweep(**settings, max_seconds=seconds, scheduler=cluster)
            if any(entry.get("n") == 2 for _, entry in adaptive.log):
                return
    pytest.fail("The cluster never asked for a second worker.")


def test_a_worker_without_gkpcore_is_named(out):
    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster) as client:
        client.run(lambda: sys.modules.update(gkpcore=None))
        with pytest.raises(ValueError, match="A worker on .* cannot run gkpcore"):
            sweep(**POINT, out=out, scheduler=client)


def test_a_scheduler_of_another_version_is_named(empty, out, monkeypatch):
    versions = empty.scheduler.versions()
    versions["packages"]["distributed"] = "2020.1.0"
    monkeypatch.setitem(empty.scheduler.handlers, "versions", lambda: versions)
    with pytest.raises(ValueError, match="scheduler runs Dask 2020.1.0"):
        sweep(**POINT, out=out, scheduler=empty.scheduler_address)


def test_a_scheduler_that_cannot_be_reached_is_named(out, tmp_path, monkeypatch):
    monkeypatch.setattr("gkpcore.sweeps.cluster._CONNECT_SECONDS", 1)
    (tmp_path / "other.json").write_text("[]")
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{unanswered.getsockname()[1]}"
        for scheduler, cause in [
            (f"tcp://{place}", "check its address"),
            (f"tls://{place}", "certificates"),
            (tmp_path / "other.json", "no scheduler file"),
            (tmp_path / "missing.json", "No such file"),
            (8786, "must be an address"),
        ]:
            with pytest.raises((ValueError, OSError), match=cause):
                sweep(**POINT, out=out, scheduler=scheduler)
