"""Time the peers of nlprec on a tensor and start that the Go benchmarks wrote.

    peers.py TASK PEER TENSOR.npy START.npz NUMBER

TASK       NUMBER            prints
cp         sweeps            the seconds of one ALS sweep
tucker     sweeps            the seconds of one HOOI sweep
complete   an f              the seconds that CP needs to get down to it
nonneg     an f              the same for nonnegative CP
missing    an f              the same for CP with missing cells
poisson    an f              the same for Poisson CP
parafac2   an f              the same for PARAFAC2

For a constraint, weights or nonneg-tucker as the TASK, see constrained.py.

PEER is a key of the task's table below. The exit status is 3 if Python cannot
import it. A peer that stalls above an f, or takes ten seconds, gets its time so far.
"""
import contextlib
import io
import sys
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import constrained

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


def tensortools_cp(t: Array, nonnegative: bool) -> Run:
    import tensortools
    mask, filled = ~np.isnan(t), np.nan_to_num(t)
    fit = tensortools.ncp_hals if nonnegative else tensortools.cp_als if mask.all() else tensortools.mcp_als
    options = {} if mask.all() else {"mask": mask}

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        start = tensortools.KTensor([f.copy() for f in factors])
        return list(fit(filled, factors[0].shape[1], init=start,
                        tol=0, max_iter=sweeps, verbose=False, **options).factors)

    return run


def tensorly_hals(t: Array) -> Run:
    from tensorly.cp_tensor import CPTensor
    from tensorly.decomposition import non_negative_parafac_hals
    if np.isnan(t).any():
        raise ImportError("TensorLy's HALS takes no mask")

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        rank = factors[0].shape[1]
        start = CPTensor((np.ones(rank), [f.copy() for f in factors]))
        weights, result = non_negative_parafac_hals(t, rank, n_iter_max=sweeps, init=start, tol=0)
        return [result[0] * weights, *result[1:]]

    return run


def pyttb_poisson(t: Array) -> Run:
    import pyttb
    data = pyttb.tensor(np.asfortranarray(t)).to_sptensor()

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        start = pyttb.ktensor([np.array(f, order="F") for f in factors])
        model = pyttb.cp_apr(data, factors[0].shape[1], stoptol=0, maxiters=sweeps, init=start, printitn=0)[0]
        return [model.factor_matrices[0] * model.weights, *model.factor_matrices[1:]]

    return run


def projections(t: Array, factors: list[Array]) -> list[Array]:
    a, h, c = factors
    svds = [np.linalg.svd(x @ (c * row) @ h.T, full_matrices=False) for x, row in zip(t, a)]
    return [u @ vt for u, _, vt in svds]


def tensorly_parafac2(t: Array, line_search: bool) -> Run:
    from tensorly.decomposition import parafac2

    def run(factors: list[Array], sweeps: int) -> list[Array]:
        rank = factors[0].shape[1]
        start = (np.ones(rank), [f.copy() for f in factors], projections(t, factors))
        weights, result, _ = parafac2(t, rank, n_iter_max=sweeps, init=start, linesearch=line_search, tol=1e-300)
        return [result[0] * weights, *result[1:]]

    return run


def squares(t: Array, factors: list[Array]) -> float:
    leading = factors[0]
    for factor in factors[1:-1]:
        leading = (leading[:, None] * factor).reshape(-1, factor.shape[1])
    return float(np.nansum(((leading @ factors[-1].T).reshape(t.shape) - t) ** 2) / 2)


def poisson_loss(t: Array, factors: list[Array]) -> float:
    model = np.einsum("ir,jr,kr->ijk", *factors, optimize=True)
    return float(model.sum() - t[t > 0] @ np.log(np.maximum(model[t > 0], 1e-300)))


def parafac2_squares(t: Array, factors: list[Array]) -> float:
    a, h, c = factors
    residuals = (p @ (h * row) @ c.T - x for x, row, p in zip(t, a, projections(t, factors)))
    return float(sum(np.sum(r * r) for r in residuals) / 2)


# For each task that goes down to an f: its f, the sweeps between two looks at it, and its peers.
GOALS: dict[str, tuple[Callable[[Array, list[Array]], float], int, dict[str, Callable[[Array], Run]]]] = {
    "complete": (squares, 25, {**CP, "tensortools": lambda t: tensortools_cp(t, False)}),
    "nonneg": (squares, 10, {"tensortools": lambda t: tensortools_cp(t, True), "tensorly": tensorly_hals}),
    "missing": (squares, 5, {"tensortools": lambda t: tensortools_cp(t, False)}),
    "poisson": (poisson_loss, 5, {"pyttb": pyttb_poisson}),
    "parafac2": (parafac2_squares, 25, {"tensorly": lambda t: tensorly_parafac2(t, False),
                                        "tensorly-ls": lambda t: tensorly_parafac2(t, True)}),
}


def seconds_to_reach(task: str, peer: str, t: Array, factors: list[Array], goal: float) -> float:
    """Run in stretches, leaving out the looks at f and the whole of the last stretch."""
    f, stretch, peers = GOALS[task]
    run, total, before = peers[peer](t), 0.0, float("inf")
    run(factors, 1)  # for a compiler to warm up
    while total < 10:
        began = time.perf_counter()
        factors = run(factors, stretch)
        elapsed, now = time.perf_counter() - began, f(t, factors)
        if now <= goal or abs(before - now) <= 1e-9 * abs(now):
            break
        total, before = total + elapsed, now
    return total


def seconds(run: Run, start: list[Array], sweeps: int, repeats: int) -> float:
    best = float("inf")
    for _ in range(repeats):
        began = time.perf_counter()
        run(start, sweeps)
        best = min(best, time.perf_counter() - began)
    return best


def main(task: str, peer: str, tensor_path: str, start_path: str, number: str) -> float:
    t, model = np.load(tensor_path), np.load(start_path)
    start = [model[f"factor{mode}"] for mode in range(t.ndim)]
    if task in (*constrained.RULES, "weights", "nonneg-tucker"):
        return constrained.seconds_to_reach(task, t, start, model.get("core"), float(number))
    if task in GOALS:
        return seconds_to_reach(task, peer, t, start, float(number))
    run = (TUCKER if task == "tucker" else CP)[peer](t)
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
