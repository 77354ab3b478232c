"""Work gives the same answer wherever it runs, and leaves no process behind."""

import io
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import dpsc
from dpsc.planning import workers
from dpsc.planning.workers import Workers
from dpsc.support.progress import progress_bar

PATIENCE = 120  # seconds; only a fault takes that long
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture(scope="module")
def network():
    return dpsc.generate(5, 10, 1, mu=1.5)


@pytest.fixture(scope="module")
def expected(network):
    return answer(dpsc.solve(network, workers=1))


@pytest.fixture
def eager(monkeypatch):
    """The pool starts at once, and is forgotten afterwards."""
    monkeypatch.setattr(workers, "SECONDS_BEFORE_POOL", -1)
    monkeypatch.setattr(workers, "_pool_used", -float("inf"))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    # The workers are threads, which start quickly, but all that they get still comes over TCP.
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def answer(result):
    content = result.to_dict()
    del content["stats"]["seconds"]
    return content


class Counted:
    """Counts how often it is sent anywhere."""

    sent = 0

    def __reduce__(self):
        Counted.sent += 1
        return Counted, ()


def process_id(shared, task):
    return os.getpid()


def die(shared, task):
    os._exit(1)


def square(shared, task):
    return task * task


def refuse(shared, task):
    raise dpsc.InputError("one", "two")


def nested(shared, task):
    return os.getpid() in dict(Workers(2).map(process_id, "", range(4))).values()


def pool_starts(monkeypatch, seconds):
    """Whether tasks that take these seconds, on a clock of our own, would start the pool."""
    clock, started = [0.0], []

    @contextmanager
    def pool(count):
        started.append(count)
        with ThreadPoolExecutor(1) as threads:
            yield threads

    monkeypatch.setattr(workers, "_pool", pool)
    monkeypatch.setattr(workers, "_pool_used", -float("inf"))
    monkeypatch.setattr(workers.time, "perf_counter", lambda: sum(clock))
    list(Workers(2).map(lambda _, task: clock.append(task), "", seconds))
    monkeypatch.undo()
    return bool(started)


def test_the_pool_starts_only_for_long_work(monkeypatch):
    assert not pool_starts(monkeypatch, [0.01] * 60)
    assert not pool_starts(monkeypatch, [2.0] + [0.01] * 60)  # the first task loaded a library
    assert pool_starts(monkeypatch, [0.1] * 100)
    assert pool_starts(monkeypatch, [60.0] * 3)


def test_the_default_is_every_core():
    from loky import cpu_count

    assert (Workers()._cores(), Workers(3)._cores()) == (cpu_count(), 3)


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 1.5}, {"executor": 4}, {"executor": ThreadPoolExecutor}]
)
def test_bad_options(network, options):
    with pytest.raises(dpsc.InputError, match=next(iter(options))):
        dpsc.solve(network, **options)


def test_a_dead_worker_is_an_error_and_the_next_pool_gives_the_same_answer(eager, network):
    with pytest.raises(dpsc.SolverError, match="A worker died"):
        list(Workers(2).map(die, "", range(4)))
    assert os.getpid() not in dict(Workers(2).map(process_id, "", range(4))).values()
    # "nearest" spares the workers the loading of Numba.
    results = [dpsc.solve(network, assignment="nearest", workers=count) for count in (1, 2)]
    assert answer(results[0]) == answer(results[1])


def test_an_error_in_a_task_comes_back_whole(client):
    with pytest.raises(dpsc.InputError) as caught:
        list(Workers(executor=client).map(refuse, "", range(4)))
    assert caught.value.problems == ("one", "two")


def test_a_worker_starts_no_workers(eager):
    with ThreadPoolExecutor(2) as threads:
        assert all(dict(Workers(executor=threads).map(nested, "", range(2))).values())


def test_threads_give_the_same_answer_and_it_outlives_them(network, expected):
    with ThreadPoolExecutor(3) as threads:
        result = dpsc.solve(network, executor=threads)
    assert answer(result) == expected
    assert len(result.game.to_frame()) == 5 * 2**4


def test_an_executor_that_is_shut_down(network):
    with ThreadPoolExecutor(1) as threads:
        pass
    with pytest.raises(dpsc.SolverError, match="shut down"):
        dpsc.solve(network, executor=threads)


def test_a_process_pool_is_sent_the_network_once(network, expected):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert answer(dpsc.solve(network, executor=processes)) == expected
        pool, shared, Counted.sent = Workers(executor=processes), Counted(), 0
        for _ in range(3):
            assert len(list(pool.map(process_id, shared, range(20)))) == 20
    assert Counted.sent == 1


def test_dask_gives_the_same_answer(client, network, expected):
    assert answer(dpsc.solve(network, executor=client)) == expected
    sweeps = [dpsc.sweep(network, warehousing_cost=[5, 50], **how) for how in ({"executor": client}, {"workers": 1})]
    assert sweeps[0].equals(sweeps[1])


def test_the_command_connects_to_a_scheduler(client, capsys):
    from dpsc.cli import run

    before = len(client.cluster.scheduler.transition_log)
    assert run(["solve", "tiny", "--scheduler", client.scheduler.address, "--explain", "A"]) == 0
    assert "A, B and C share" in capsys.readouterr().out
    assert len(client.cluster.scheduler.transition_log) > before


def test_dask_is_not_sent_the_network_with_each_task(client):
    Counted.sent = 0
    assert len(list(Workers(executor=client).map(process_id, Counted(), range(40)))) == 40
    assert Counted.sent < 10  # Dask's scheduler, which runs in this process, pickles it too


def test_dask_survives_the_loss_of_the_worker_that_holds_the_network(client):
    pool, squares = Workers(executor=client), {}
    for task, output in pool.map(square, "shared", range(20)):
        squares[task] = output
        if len(squares) == 3:
            holder = client.who_has([pool._sent[2]])[pool._sent[2].key][0]
            client.sync(client.cluster.scheduler.remove_worker, holder, stimulus_id="lost")
    assert len(client.nthreads()) == 1
    assert squares == {task: task * task for task in range(20)}


# It has no __main__ guard, and its tasks never end.
SCRIPT = """
import os, sys, time
from dpsc.planning import workers

def stall(shared, task):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(1000)

workers.SECONDS_BEFORE_POOL = -1
try:
    list(workers.Workers(2).map(stall, "", range(8)))
except KeyboardInterrupt:
    sys.exit(130)
"""


@contextmanager
def stalled(*arguments):
    """A Python whose two workers are at work, and its descendants."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    listen = "import os, signal, sys; signal.signal(2, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    with subprocess.Popen(
        [sys.executable, "-c", listen, sys.executable, *arguments], start_new_session=True, **pipes
    ) as process:
        try:
            ids = {int(process.stdout.readline()) for _ in range(2)}
            family = psutil.Process(process.pid).children(recursive=True)
            assert ids <= {child.pid for child in family}
            yield process, family
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def all_end(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + PATIENCE
    while any(map(alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(alive, processes))


@posix
def test_ctrl_c_ends_the_workers_of_a_script_with_no_guard(tmp_path):
    Path(tmp_path, "script.py").write_text(SCRIPT)
    with stalled(tmp_path / "script.py") as (process, family):
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=PATIENCE)[1] == ""
        assert process.returncode == 130
        assert all_end(family)


@posix
def test_a_kill_leaves_no_orphan():
    with stalled("-c", SCRIPT) as (process, family):
        process.kill()
        assert all_end(family)


@pytest.mark.parametrize("exhaustive", [False, True])
def test_the_bar_counts_up_on_standard_error(network, exhaustive, monkeypatch, capsys):
    from dpsc.support import progress

    class Restless(progress._Bar):
        def __init__(self, **settings):
            super().__init__(**settings, mininterval=0)

    monkeypatch.setattr(progress, "_Bar", Restless)
    dpsc.solve(network, exhaustive=exhaustive, progress=True, workers=1)
    printed = capsys.readouterr()
    counts = [int(count) for count in re.findall(r"(\d+)/31\b", printed.err)]
    assert printed.out == ""
    assert len(set(counts)) > 5
    assert max(counts) == 31 or not exhaustive


def test_there_is_no_bar_unless_on_a_terminal(monkeypatch):
    from dpsc.support.progress import progress_bar

    def is_shown(wanted):
        with progress_bar(wanted, 1, "steps") as bar:
            return not bar.disable

    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    assert not is_shown(None)
    sys.stderr.isatty = lambda: True
    assert is_shown(None) and not is_shown(False)


@posix
@pytest.mark.slow
def test_killed_workers_that_loaded_pyomo_leak_no_semaphore():
    with stalled("-c", SCRIPT.replace("    os.write", "    import pyomo.environ\n    os.write")) as (process, _):
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=PATIENCE)[1] == ""


@pytest.mark.slow
def test_workers_run_no_file_of_the_working_folder(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("operator", "random", "signal"):
        (tmp_path / "data" / f"{name}.py").write_text("open('ran', 'w')")
    (tmp_path / "script.py").write_text(SCRIPT.replace("time.sleep(1000)", ""))
    done = subprocess.run([sys.executable, tmp_path / "script.py"], cwd=tmp_path / "data", capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"") and not (tmp_path / "data" / "ran").exists()


def test_a_program_that_embeds_python_is_not_started_as_a_worker(eager, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/qgis")
    assert {found for _, found in Workers(2).map(process_id, "", range(4))} == {os.getpid()}


@pytest.mark.parametrize("done", [0, 1])
def test_a_stopped_run_leaves_no_red_bar_in_a_notebook(monkeypatch, done):
    pytest.importorskip("ipywidgets")
    from tqdm.notebook import tqdm

    monkeypatch.setattr("dpsc.support.progress.in_notebook", lambda: True)
    monkeypatch.setattr("tqdm.auto.tqdm", tqdm)
    with pytest.raises(KeyboardInterrupt), progress_bar(True, 3, "plans") as bar:
        bar.update(done)
        raise KeyboardInterrupt
    assert bar.container.children[1].bar_style != "danger" and bar.container.comm is None
