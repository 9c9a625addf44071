"""Measures what it costs to call from Python: a step of an iteration, and the hand-over of an array.

Run it on Linux, with the package installed: python python/benchmark.py
"""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import nlprec
from nlprec import _engine

REPEATS = 5
SHAPE = (500, 400, 250)  # 400 MB
RANK, ITERATIONS = 10, 20


def least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def step_cost(method: str) -> float:
    """Includes q, and each run's own start and end."""
    rates = np.linspace(0.5, 0.9999, 10)

    def solve() -> int:
        return nlprec.fixed_point(lambda x: rates * np.sin(x) + 1e-3, np.ones(10), method=method).nfev

    runs = max(1, 5000 // solve())
    return least_time(lambda: [solve() for _ in range(runs)]) / (runs * solve())


def hand_over(data: NDArray[Any]) -> None:
    """The rank is refused only after the whole request has been read."""
    try:
        _engine.ask({"Fit": {"CP": {"Rank": 0}, "Input": {"Cells": {"Values": data}}}})
    except ValueError:
        return
    raise AssertionError("a rank of 0 was accepted")


def peak_memory(work: Callable[[], object]) -> tuple[float, float]:
    """Returns the megabytes that work takes in Python, and in a new child."""
    _engine._end_idle()
    tracemalloc.start()
    work()
    in_python = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    status = Path(f"/proc/{_engine._idle[-1]._process.pid}/status").read_text()
    return in_python / 1e6, 1024e-6 * int(status.split("VmHWM:")[1].split()[0])


def seconds_in_command(path: Path) -> float:
    """Leaves out the reading of the file."""
    flags = ["--rank", str(RANK), "--max-iter", str(ITERATIONS), "--json"]
    report = subprocess.run([sys.executable, "-m", "nlprec", "cp", path, *flags], capture_output=True).stdout
    return float(json.loads(report)["seconds"])


def main() -> None:
    for method in "plain", "auto":
        print(f"a step of {method} at n = 10: {1e6 * step_cost(method):.0f} µs")

    data = np.random.default_rng(0).random(SHAPE)
    for name, array in ("float64", data), ("float32", data.astype(np.float32)), ("Fortran order", data.T):
        print(f"hand-over, {name}: {8e-9 * array.size / least_time(partial(hand_over, array)):.2f} GB/s of float64")

    warnings.simplefilter("ignore", nlprec.NlprecWarning)
    fit = partial(nlprec.cp, rank=RANK, max_iter=ITERATIONS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.npy")
        np.save(path, data)
        in_go = min(seconds_in_command(path) for _ in range(REPEATS))
        from_python = least_time(partial(fit, data))
        print(f"a fit of {data.nbytes / 1e6:.0f} MB: {from_python:.2f} s from Python, {in_go:.2f} s in Go")
        for name, source in ("the array", data), ("its file", path):
            in_python, in_child = peak_memory(partial(fit, source))
            print(f"further memory for a fit of {name}: {in_python:.1f} MB in Python, {in_child:.0f} MB in the child")


if __name__ == "__main__":
    main()
