"""Studies on executors. The Dask cluster is two processes of this machine, on 127.0.0.1."""

import multiprocessing
import os
import pickle
import socket
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import raimlab as rl
from raimlab.cli import main
from raimlab.study import Settings, Tally, load_study, run, run_study
from raimlab.study.packing import add_to, pack

from .test_study import assert_same

SIX_CHUNKS = {"realisations": 250_000, "measurements": [4], "noise_stds": [1, 9], "true_risk": True}
pytestmark = pytest.mark.slow

FLAGS = ["--realisations", "250000", "--measurements", "4", "--noise-stds", "1", "9", "--true-risk"]


@pytest.fixture(scope="module")
def local():
    return run_study(workers=1, progress=False, **SIX_CHUNKS)


@pytest.fixture(scope="module")
def client():
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=quiet,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def refusal(address, folder, capsys):
    """The one line with which the command refuses to run on `address`."""
    assert main(["study", *FLAGS, "--scheduler", address, "--out", str(folder)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert not list(folder.iterdir())
    return line


def test_a_pool_of_processes_gives_the_local_counts_and_stays_open(local):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same(local, run_study(executor=pool, progress=False, **SIX_CHUNKS))
        assert pool.submit(abs, -1).result() == 1


def test_the_command_gives_the_local_counts_on_dask(local, client, tmp_path, capsys):
    address = client.scheduler.address
    assert main(["study", *FLAGS, "--scheduler", address, "--out", str(tmp_path)]) == 0
    assert_same(local, load_study(tmp_path))
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) >= 6
    assert f"{local[4, 9, 'bayes_fe'].true_risk:.3e}" in capsys.readouterr().out


def test_a_worker_with_another_version_is_named(client, tmp_path, capsys):
    def claim(version):
        sys.modules["raimlab"].__version__ = version

    worker = min(client.nthreads())
    client.run(rl.Model, 1.0, 0.05, 0.0, 50.0)  # loads raimlab there
    client.run(claim, "0.0.0", workers=[worker])
    try:
        line = refusal(client.scheduler.address, tmp_path, capsys)
    finally:
        client.run(claim, rl.__version__, workers=[worker])
    assert f"{worker} has raimlab 0.0.0" in line and rl.__version__ in line


def test_a_worker_with_another_python_is_named_and_sent_no_code(
    client, tmp_path, capsys, monkeypatch
):
    def claim(dask_worker, python):
        report = dask_worker.versions()
        report["host"]["python"] = python or report["host"]["python"]
        dask_worker.handlers["versions"] = lambda packages=None: report

    worker = min(client.nthreads())
    client.run(claim, python="3.9.1.final.0", workers=[worker])
    try:
        with monkeypatch.context() as patch:
            for name in "run", "run_on_scheduler", "submit":
                patch.delattr(Client, name)
            line = refusal(client.scheduler.address, tmp_path, capsys)
    finally:
        client.run(claim, python=None, workers=[worker])
    assert f"{worker} has Python 3.9, but the study needs 3.{sys.version_info.minor}" in line


def test_a_worker_with_no_raimlab_is_named_without_bytecode(client, tmp_path, capsys, monkeypatch):
    def hide():
        sys.modules["hidden"], sys.modules["raimlab"] = __import__("raimlab"), None

    def show():
        sys.modules["raimlab"] = sys.modules.pop("hidden")

    by_value, worker = [], min(client.nthreads())
    client.run(hide, workers=[worker])
    try:
        with monkeypatch.context() as patch:
            patch.setattr("cloudpickle.dumps", lambda sent, **_: by_value.append(sent))
            line = refusal(client.scheduler.address, tmp_path, capsys)
    finally:
        client.run(show, workers=[worker])
    assert f"{worker} has no raimlab" in line and by_value == []


def test_a_worker_killed_midway_changes_nothing(local, client, tmp_path):
    def arm():
        """The first worker to begin a chunk after two have finished is killed inside it."""
        real = run.simulate_chunk

        def simulate(settings, key, chunk, threads):
            finished, tallies = (
                len(list(tmp_path.glob("done*"))),
                real(settings, key, chunk, threads),
            )
            if finished >= 2:
                try:
                    with open(tmp_path / "killed", "x") as note:
                        note.write(f"{os.getpid()} {len(list(tmp_path.glob('done*')))}")
                    psutil.Process().kill()
                except FileExistsError:
                    pass
            (tmp_path / f"done {key} {chunk}").touch()
            return tallies

        run.simulate_chunk = simulate
        return os.getpid()

    workers = client.run(arm).values()
    study = run_study(executor=client.get_executor(), progress=False, **SIX_CHUNKS)
    victim, finished = map(int, (tmp_path / "killed").read_text().split())
    assert victim in workers and not psutil.pid_exists(victim)
    assert 2 <= finished < 6
    assert_same(local, study)


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, capsys):
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"cannot reach a Dask scheduler at {address}" in refusal(address, tmp_path, capsys)


def test_the_missing_extra_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "raimlab[dask]" in refusal("", tmp_path, capsys)


def test_a_blank_address_and_a_client_in_place_of_its_executor_are_refused(
    client, tmp_path, capsys
):
    assert "scheduler must be an address" in refusal("", tmp_path, capsys)
    with pytest.raises(ValueError, match=r"get_executor\(\), got Client"):
        run_study(executor=client, **SIX_CHUNKS)


def test_a_late_worker_with_another_version_refuses_its_chunk(monkeypatch):
    pool = ThreadPoolExecutor(
        1, initializer=monkeypatch.setattr, initargs=(run, "__version__", "0")
    )
    with pool, pytest.raises(ValueError, match="a worker has raimlab 0,"):
        run_study(executor=pool, progress=False, **SIX_CHUNKS)


@pytest.mark.parametrize(("workers", "window"), [(None, 1024), (2000, 4000)])
def test_a_huge_study_keeps_a_window_of_chunks_out_and_withdraws_them_on_an_error(workers, window):
    futures = []

    class Stalled(Executor):
        def submit(self, *job):
            futures.append(Future())
            if len(futures) == 1:
                futures[0].set_exception(MemoryError())
            return futures[-1]

    with pytest.raises(MemoryError):
        run_study(executor=Stalled(), workers=workers, realisations=10**12, progress=False)
    assert len(futures) == window and all(future.cancelled() for future in futures[1:])


def test_many_threads_share_eight_chunks_and_give_the_same_counts(local, monkeypatch):
    pools, shares, real = [], set(), run.simulate_chunk

    def pool(size):
        pools.append(size)
        return ThreadPoolExecutor(size)

    def simulate(settings, key, chunk, threads):
        shares.add(threads)
        return real(settings, key, chunk, threads)

    monkeypatch.setattr(run, "ThreadPoolExecutor", pool)
    monkeypatch.setattr(run, "simulate_chunk", simulate)
    assert_same(local, run_study(workers=32, progress=False, **SIX_CHUNKS))
    assert (pools, shares) == ([8], {4})


def test_a_chunk_travels_small_and_whole():
    tallies = run.simulate_chunk(Settings(true_risk=True), (5, 9.0), 0)
    assert len(pickle.dumps([pack(tally) for tally in tallies.values()])) < 100_000
    for tally in (*tallies.values(), Tally(1.0)):
        add_to(total := type(tally)(tally.noise_std), pack(tally))
        np.testing.assert_equal(vars(total), vars(tally))
