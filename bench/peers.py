"""Time the peers of nlprec on a tensor and start that the Go benchmarks wrote.

    peers.py TASK PEER TENSOR.npy START.npz NUMBER

TASK       NUMBER            prints
cp         sweeps            the seconds of one ALS sweep
tucker     sweeps            the seconds of one HOOI sweep
converge   a gradient norm   the seconds that ALS needs to get below it

PEER is numpy (three-way CP only), tensorly, tensorly-ls or pyttb. The exit
status is 3 if Python cannot import it.
"""
import contextlib
import io
import sys
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A run does some sweeps from the given factors and returns the new ones.
Run = Callable[[list[Array], int], list[Array]]


def numpy_cp(t: Array) -> Run:
    """ALS on a dimension tree: two passes over the tensor, and no copy of it."""
    i, j, k = t.shape

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        a, b, c = factors
        rank = b.shape[1]
        for _ in range(sweeps):
            w = (c.T @ t.reshape(-1, k).T).reshape(rank, i, j)
            gram_c = c.T @ c
            a = np.linalg.solve((b.T @ b) * gram_c, (w @ b.T[:, :, None])[:, :, 0]).T
            gram_a = a.T @ a
            b = np.linalg.solve(gram_a * gram_c, (a.T[:, None, :] @ w)[:, 0]).T
            rows = (a.T[:, :, None] * b.T[:, None, :]).reshape(rank, -1)
            c = np.linalg.solve(gram_a * (b.T @ b), rows @ t.reshape(-1, k)).T
        return [a, b, c]

    return run


def tensorly_cp(t: Array, line_search: bool = False) -> Run:
    from tensorly.cp_tensor import CPTensor
    from tensorly.decomposition import parafac

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        rank = factors[0].shape[1]
        start = CPTensor((np.ones(rank), [f.copy() for f in factors]))
        # The line search needs the errors, which a tolerance of 0 would switch off.
        weights, result = parafac(t, rank, n_iter_max=sweeps, init=start, linesearch=line_search,
                                  tol=1e-300 if line_search else 0)
        return [result[0] * weights, *result[1:]]

    return run


def pyttb_cp(t: Array) -> Run:
    import pyttb
    data = pyttb.tensor(np.asfortranarray(t))

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        start = pyttb.ktensor([np.array(f, order="F") for f in factors])
        model = pyttb.cp_als(data, factors[0].shape[1], stoptol=0, maxiters=sweeps, init=start, printitn=0)[0]
        return [model.factor_matrices[0] * model.weights, *model.factor_matrices[1:]]

    return run


def tensorly_tucker(t: Array) -> Run:
    from tensorly.decomposition import tucker

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        ranks = [f.shape[1] for f in factors]
        return list(tucker(t, ranks, n_iter_max=sweeps, tol=0, init=(np.zeros(ranks), list(factors)))[1])

    return run


def pyttb_tucker(t: Array) -> Run:
    import pyttb
    data = pyttb.tensor(np.asfortranarray(t))

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        ranks = [f.shape[1] for f in factors]
        model = pyttb.tucker_als(data, ranks, stoptol=0, maxiters=sweeps, init=list(factors), printitn=0)[0]
        return list(model.factor_matrices)

    return run


CP: dict[str, Callable[[Array], Run]] = {
    "numpy": numpy_cp,
    "tensorly": tensorly_cp,
    "tensorly-ls": lambda t: tensorly_cp(t, line_search=True),
    "pyttb": pyttb_cp,
}
TUCKER: dict[str, Callable[[Array], Run]] = {"tensorly": tensorly_tucker, "pyttb": pyttb_tucker}


def seconds(run: Run, start: list[Array], sweeps: int, repeats: int) -> float:
    best = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        run(start, sweeps)
        best = min(best, time.perf_counter() - began)
    return best


def gradient_norm(t: Array, factors: list[Array]) -> float:
    """The gradient's norm with balanced factors, as nlprec measures it."""
    norms = np.array([np.linalg.norm(f, axis=0) for f in factors])
    a, b, c = (f * np.cbrt(norms.prod(axis=0)) / n for f, n in zip(factors, norms))
    residual = np.einsum("ir,jr,kr->ijk", a, b, c, optimize=True) - t
    parts = [np.einsum(modes, residual, u, v, optimize=True)
             for modes, u, v in (("ijk,jr,kr->ir", b, c), ("ijk,ir,kr->jr", a, c), ("ijk,ir,jr->kr", a, b))]
    return float(np.sqrt(sum(np.sum(p * p) for p in parts)))


def seconds_to_converge(run: Run, t: Array, factors: list[Array], tolerance: float) -> float:
    """Run in stretches, leaving out the checks and the whole of the last stretch."""
    stretch, total = 50, 0.0
    for _ in range(400):
        began = time.perf_counter()
        factors = run(factors, stretch)
        elapsed = time.perf_counter() - began
        if gradient_norm(t, factors) < tolerance:
            break
        total += elapsed
    return total


def main(task: str, peer: str, tensor_path: str, start_path: str, number: str) -> float:
    t, model = np.load(tensor_path), np.load(start_path)
    start = [model[f"factor{mode}"] for mode in range(t.ndim)]
    run = (TUCKER if task == "tucker" else CP)[peer](t)
    if task == "converge":
        return seconds_to_converge(run, t, start, float(number))
    return seconds(run, start, int(number), repeats=3) / int(number)


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            result = main(*sys.argv[1:])
    except ImportError as error:
        print(error, file=sys.stderr)
        sys.exit(3)
    print(result)
