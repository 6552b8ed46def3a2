"""A Dask cluster that fails. It runs in this process, on the loopback address."""

import pickle
from types import SimpleNamespace

import numpy as np
import oracle
import pytest
import xarray as xr

import pinchwave as pw
from pinchwave.study import cluster

distributed = pytest.importorskip("distributed")


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "1s"}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local,
        distributed.Client(local.scheduler_address, timeout=2, set_as_default=False) as client,
    ):
        client.stop_scheduler = lambda: local.sync(local.scheduler.close)
        yield client


def test_a_lost_scheduler_says_how_to_resume(client, tmp_path):
    study, seen = oracle.study(drops=50), []

    def lose(done, total):
        if done == 20:
            client.stop_scheduler()

    with pytest.raises(pw.ScenarioError, match=r"scheduler was lost.*run the same again"):
        pw.sweep(study, client=client, chunk_size=5, checkpoint=tmp_path, progress=lose)
    results = pw.sweep(study, checkpoint=tmp_path, progress=lambda done, _: seen.append(done))
    xr.testing.assert_identical(results, pw.sweep(study))
    assert seen[0] >= 20


def test_another_release_is_named(client, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99")
    with pytest.raises(pw.ScenarioError, match=f"scheduler has pinchwave {pw.__version__}, not 99"):
        pw.sweep(oracle.study(), client=client)
    with pytest.raises(pw.ScenarioError, match="a worker has pinchwave"):
        cluster.compute_packed("98", b"what this release cannot read", [], 0, 1)


def test_a_chunk_that_lost_its_workers_is_tried_once_more(client, monkeypatch):
    attempt, losses = cluster.Cluster._attempt, [1]

    def losing(*arguments):
        if losses:
            raise distributed.KilledWorker("chunk", SimpleNamespace(address=losses.pop()), 3)
        return attempt(*arguments)

    monkeypatch.setattr(cluster.Cluster, "_attempt", losing)
    xr.testing.assert_identical(pw.sweep(oracle.study(), client=client, chunk_size=5), pw.sweep(oracle.study()))
    losses += [1, 2]
    with pytest.raises(pw.ScenarioError, match=r"workers keep dying.*Pass checkpoint="):
        pw.sweep(oracle.study(), client=client, chunk_size=5)


def test_a_channel_table_is_sent_once(client, monkeypatch):
    x = np.linspace(0, 20, 5000)
    table = pw.ChannelTable(x, 1e-4 * np.exp(1j * np.random.default_rng(0).uniform(0, 7, len(x))))
    sweep = {"power_dbm": [0, 10, 20], "waveguide.pinches": [2, 3]}
    study = oracle.room() | {"user": [{"channel": table}], "study": {"methods": ["optimal"], "sweep": sweep}}
    submit, sent = client.submit, []

    def counting(function, *arguments, **options):
        sent.extend(len(argument) for argument in arguments if isinstance(argument, bytes))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", counting)
    xr.testing.assert_identical(pw.sweep(study, client=client), pw.sweep(study))
    assert 1 < sum(sent) / len(pickle.dumps(table)) < 1.2
