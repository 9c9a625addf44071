import concurrent.futures
import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from pathlib import Path

import joblib
import numpy as np
import pytest

import nlprec
from nlprec import _engine

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it looks at processes through /proc")
ENDLESS_FIT = "nlprec.cp(np.random.default_rng(0).random((40, 40, 40)), 20, starts=10**5, progress=True%s)"


def square_root(a):
    return float(nlprec.fixed_point(lambda x: x + 0.01 * (a - x * x), 1.0, xtol=1e-12).x)


SQUARES, ROOTS = [1, 4, 9, 16] * 4, pytest.approx([1, 2, 3, 4] * 4)


def script(text):
    source = "import os, time, numpy as np, nlprec\nfrom nlprec import _engine\n" + textwrap.dedent(text)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-uc", source], text=True, start_new_session=True, **pipes)


def first_line_of_progress(process):
    """A line of progress begins with a carriage return, which ends the one before it."""
    while "iteration" not in (line := process.stderr.readline()):
        assert line, "the script has ended"


def has_ended(pid):
    for _ in range(1000):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except (FileNotFoundError, ProcessLookupError):
            return True
        time.sleep(0.01)
    return False


def kill_children():
    for child in list(_engine._living):
        child._process.kill()


def test_threads():
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        assert list(pool.map(square_root, SQUARES)) == ROOTS


def test_a_solve_within_a_solve():
    assert nlprec.fixed_point(lambda x: square_root(x + 2), 1.0).x == pytest.approx(2)


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_pool_leaves_the_parents_runs_alone():
    x = 1.0
    with nlprec.Mixer(x) as mixer:
        square_root(2)  # which leaves an idle child
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map(square_root, SQUARES) == ROOTS
        while not mixer.done:
            x = mixer.next(np.cos(x))
    assert x == pytest.approx(np.cos(x))


def test_joblib(noisy):
    models = joblib.Parallel(n_jobs=2)(joblib.delayed(nlprec.cp)(noisy, rank) for rank in (1, 3))
    assert [model.rel_error for model in models] == [nlprec.cp(noisy, rank).rel_error for rank in (1, 3)]


def test_a_child_that_dies_gives_an_exception_and_the_next_call_works():
    with pytest.raises(nlprec.EngineError, match="the nlprec process"):
        nlprec.fixed_point(lambda x: kill_children() or np.cos(x), 1.0)
    threading.Timer(0.2, kill_children).start()
    with pytest.raises(nlprec.EngineError):
        eval(ENDLESS_FIT % "")
    assert square_root(4) == pytest.approx(2)


def test_the_call_after_a_death_has_a_new_child():
    nlprec.fixed_point(lambda x: square_root(x + 2), 1.0)  # which leaves two idle children
    earlier = set(_engine._living)
    with pytest.raises(nlprec.EngineError), nlprec.Mixer(1.0) as mixer:
        mixer._run.conversation._child._process.kill()
        while not mixer.done:
            mixer.next(np.nan)
    with nlprec.Mixer(1.0) as mixer:
        assert mixer._run.conversation._child not in earlier


def test_an_idle_child_that_has_died_is_replaced():
    square_root(4)
    kill_children()
    for child in _engine._idle:
        child._process.wait()
    assert square_root(4) == pytest.approx(2)


def test_a_lost_mixer_takes_its_child_with_it():
    mixer = nlprec.Mixer(1.0)
    child = mixer._run.conversation._child
    del mixer
    gc.collect()
    assert not child.is_alive()


def test_data_beyond_the_memory_is_refused_unsent():
    with pytest.raises(MemoryError, match="GiB"):
        nlprec.cp(np.broadcast_to(1.0, (10**5,) * 3), 2)
    assert square_root(4) == pytest.approx(2)


@linux_only
def test_ctrl_c_ends_a_fit_and_spares_other_runs(tmp_path):
    process = script(f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        mixer = nlprec.Mixer(1.0)
        try:
            {ENDLESS_FIT % f", checkpoint={str(tmp_path / 'best.npz')!r}"}
        except KeyboardInterrupt:
            print(len(_engine._living), mixer.next(0.5) < 1)
    """)
    first_line_of_progress(process)
    os.killpg(process.pid, signal.SIGINT)
    output, log = process.communicate(timeout=30)
    assert output == "1 True\n" and "nlprec:" not in log
    assert len(nlprec.load(tmp_path / "best.npz").weights) == 20


@linux_only
def test_no_child_outlives_its_parent():
    process = script(f"""
        mixers = [nlprec.Mixer(1.0) for _ in range(3)]
        mixers[0].close(), mixers[1].close()
        forked = os.fork()
        if forked == 0:
            time.sleep(60)
            os._exit(0)
        print(forked, *(child._process.pid for child in _engine._living))
        {ENDLESS_FIT % ""}
    """)
    with process:
        forked, *children = map(int, process.stdout.readline().split())
        first_line_of_progress(process)
        process.kill()
    try:
        assert [has_ended(pid) for pid in children] == [True] * 3  # one idle, one waiting and one at work
    finally:
        os.kill(forked, signal.SIGKILL)


@linux_only
def test_the_child_has_no_socket():
    square_root(4)
    files = Path(f"/proc/{_engine._idle[-1]._process.pid}/fd")
    assert not [fd for fd in files.iterdir() if fd.name != "2" and os.readlink(fd).startswith("socket:")]


def test_the_command():
    run = subprocess.run([sys.executable, "-m", "nlprec", "cp"], capture_output=True, text=True)
    assert run.returncode == 2 and "nlprec cp --help" in run.stderr
