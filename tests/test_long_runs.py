"""A long run that is stopped, or loses its cluster, says so, leaves no process, and resumes."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import panel_mc as pm
from panel_mc.experiments import runner, workers
from panel_mc.experiments.runner import Grid, run_grid
from tools.release_uses import loopback_cluster

SMALL = Grid(("RL-10",), (100,), 4, ("mnl",), seed=5)


def run(folder, **options):
    return run_grid(folder, SMALL, progress=False, **options).drop(columns="seconds")


def parts(folder):
    return {part: part.stat().st_mtime_ns for part in folder.glob("parts/*.json")}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_sigterm_ends_the_workers_too(tmp_path):
    flags = shlex.split("reproduce --jobs 2 --truths RL-10 --instances 9999 --models mnl -o")
    command = [Path(sys.executable).with_name("panel-mc"), *flags, tmp_path]
    quiet = os.environ | {"PANEL_MC_QUIET": "1"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=quiet) as process:
        while process.poll() is None and len(parts(tmp_path)) < 2:
            time.sleep(0.05)
        children = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        try:
            # The pipe closes only when every process that inherited it has ended.
            errors = process.communicate(timeout=60)[1]
            psutil.wait_procs(children, timeout=1)
            assert len(children) >= 2 and not any(map(is_alive, children))
        finally:
            for child in filter(is_alive, children):
                child.kill()
    assert process.returncode == 143 and len(errors.splitlines()) == 1
    assert errors.startswith("Stopped by SIGTERM after") and "resume" in errors


def test_a_signal_that_a_fit_swallows_is_not_saved_as_a_result(tmp_path, monkeypatch, capsys):
    real = runner.run_instance

    def swallowing(truth, number, **options):
        if number == 2:
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGTERM)
        return real(truth, number, **options)

    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="143"):
        patch.setattr(runner, "run_instance", swallowing)
        run(tmp_path, jobs=1)
    saved = parts(tmp_path)
    assert len(saved) == 2 and "after 2 of 4 instances" in capsys.readouterr().err
    assert run(tmp_path, jobs=1).equals(run(tmp_path / "whole", jobs=1))
    assert saved.items() <= parts(tmp_path).items()


def test_a_killed_worker_is_named():
    with pytest.raises(pm.PanelError, match="worker process was killed.*resume"):
        list(workers.on_this_computer(os._exit, [(1,), (1,)], jobs=2))


def test_a_cluster_without_workers_says_so_and_the_run_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_NO_WORKER_SECONDS", 0.3)
    with loopback_cluster(0) as cluster:
        with (
            pytest.warns(pm.PanelWarning, match="dask worker tcp://127.0.0.1"),
            pytest.raises(pm.PanelError, match="no workers.*resume"),
        ):
            run(tmp_path, scheduler=cluster.scheduler_address)
        cluster.scale(1)
        cluster.wait_for_workers(1)
        resumed = run(tmp_path, scheduler=cluster.scheduler_address)
    assert resumed.equals(run(tmp_path / "whole", jobs=1))


def test_a_lost_scheduler_is_named(monkeypatch):
    with loopback_cluster(1) as cluster:
        naps = [(0.3 + number / 1000,) for number in range(100)]
        results = workers.on_a_cluster(time.sleep, naps, cluster.scheduler_address)
        next(results)
        monkeypatch.setattr(workers, "_SILENT_SECONDS", 1)
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(pm.PanelError, match="Lost the scheduler tcp://127.0.0.1.*resume"):
            list(results)


def test_an_error_on_a_dask_worker_is_not_taken_for_a_lost_scheduler(tmp_path):
    with loopback_cluster(1) as cluster, pytest.raises(pm.PanelError, match="FileNotFoundError"):
        list(workers.on_a_cluster(os.stat, [(tmp_path / "none",)], cluster.scheduler_address))
