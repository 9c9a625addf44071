"""The peers of peers.py for constraints, weights and nonnegative Tucker.

They cannot go on from where they stopped, so each is run from the start for ever more iterations.
"""
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A trial does so many iterations from the start, and returns a function that gives its f.
Trial = Callable[[int], Callable[[], float]]

# The mode and strength of each constraint, as in constraints_test.go.
RULES = {"unimodal": (1, 0.0), "l1": (0, 0.02), "smooth": (1, 100.0),
         "decreasing": (2, 0.0), "orthogonal": (0, 0.0), "simplex": (0, 0.0)}


def squares(t: Array, factors: list[Array], weights: Array | float = 1.0) -> float:
    return float(np.sum(weights * (np.einsum("ir,jr,kr->ijk", *factors, optimize=True) - t) ** 2) / 2)


def falling(a: Array) -> Array:
    from scipy.optimize import isotonic_regression
    return np.column_stack([np.maximum(isotonic_regression(column, increasing=False).x, 0) for column in a.T])


def polar(a: Array) -> Array:
    u, _, vt = np.linalg.svd(a, full_matrices=False)
    return np.asarray(u @ vt)


def on_simplex(a: Array) -> Array:
    levels = (np.cumsum(-np.sort(-a, axis=1), axis=1) - 1) / np.arange(1, a.shape[1] + 1)
    return np.asarray(np.maximum(a - levels.max(axis=1, keepdims=True), 0))


def in_ball(a: Array) -> Array:
    return np.asarray(np.maximum(a, 0) / np.maximum(np.linalg.norm(np.maximum(a, 0), axis=0), 1))


def matcouply_cp(rule: str, t: Array, start: list[Array]) -> Trial:
    """CP by matcouply's AO-ADMM: its slices' factors are held equal. It is lent the projections that it lacks."""
    from matcouply import penalties
    from matcouply.coupled_matrices import CoupledMatrixFactorization
    from matcouply.decomposition import cmf_aoadmm
    mode, strength = RULES[rule]
    order = sorted(set(range(3)) - {mode}, key=lambda n: t.shape[n]) + [mode]
    t, (a, b, c) = np.ascontiguousarray(t.transpose(order)), [start[n] for n in order]
    bends = np.diff(np.eye(len(c)), 2, axis=0)
    alpha = strength * float(np.linalg.norm(t)) / np.sqrt(len(c))

    def projection(project: Callable[[Array], Array]) -> Any:
        def together(_: Any, matrices: list[Array], rhos: list[float], __: Any) -> list[Array]:
            return [project(np.average(matrices, axis=0, weights=rhos))] * len(matrices)
        methods: dict[str, object] = {"factor_matrix_update": lambda _, m, rho, aux: project(m),
                                      "factor_matrices_update": together}
        return type("Projection", (penalties.HardConstraintMixin, penalties.MatrixPenalty), methods)(dual_init="zeros")

    # With the other modes' columns in the unit ball, a plain penalty has the same minima as ours.
    def other(m: Array) -> Array:
        if rule == "orthogonal":
            return m
        return in_ball(m) if strength else np.maximum(m, 0)

    own: dict[str, Callable[[], list[Any]]] = {
        "unimodal": lambda: [penalties.Unimodality(non_negativity=True)],
        "l1": lambda: [penalties.L1Penalty(alpha, non_negativity=True)],
        "smooth": lambda: [penalties.NonNegativity(),
                           penalties.GeneralizedL2Penalty(strength / 2 * bends.T @ bends, validate=False)],
        "decreasing": lambda: [projection(falling)], "orthogonal": lambda: [projection(polar)],
        "simplex": lambda: [projection(on_simplex)],
    }

    def trial(iterations: int) -> Callable[[], float]:
        first = CoupledMatrixFactorization((None, [a.copy(), [b.copy() for _ in t], c.copy()]))
        _, state = cmf_aoadmm(list(t), c.shape[1], init=first, n_iter_max=iterations, tol=None, absolute_tol=None,
                              regs=[[projection(other)], [projection(other)], own[rule]()], random_state=0,
                              constant_feasibility_penalty=True, return_admm_vars=True)
        factors = [state.auxes[0][0], state.auxes[1][0][0], state.auxes[2][0]]

        def f() -> float:
            scaled = factors[2] * np.linalg.norm(factors[0], axis=0) * np.linalg.norm(factors[1], axis=0)
            penalty = alpha * np.abs(scaled).sum() if rule == "l1" else strength / 2 * np.sum((bends @ scaled) ** 2)
            return squares(t, factors) + float(penalty)
        return f

    return trial


def pyttb_weighted(t: Array, start: list[Array]) -> Trial:
    import pyttb
    from pyttb.gcp.optimizers import LBFGSB
    weights = 1 / (1 + np.maximum(t, 0) / 100)
    objective = (lambda x, m: weights * (m - x) ** 2, lambda x, m: 2 * weights * (m - x), 0.0)

    def trial(iterations: int) -> Callable[[], float]:
        first = pyttb.ktensor([np.array(f, order="F") for f in start])
        model = pyttb.gcp_opt(pyttb.tensor(np.asfortranarray(t)), first.ncomponents, objective,
                              LBFGSB(maxiter=iterations, factr=0, pgtol=0), init=first, printitn=0)[0]
        return lambda: squares(t, [model.factor_matrices[0] * model.weights, *model.factor_matrices[1:]], weights)

    return trial


def tensorly_nonneg_tucker(t: Array, start: list[Array], core: Array) -> Trial:
    from tensorly.decomposition import non_negative_tucker_hals

    def trial(iterations: int) -> Callable[[], float]:
        model = non_negative_tucker_hals(t, core.shape, n_iter_max=iterations, tol=0,
                                         init=(core.copy(), [f.copy() for f in start]))
        return lambda: float(np.sum((model.to_tensor() - t) ** 2) / 2)

    return trial


def seconds_to_reach(task: str, t: Array, start: list[Array], core: Array | None, goal: float) -> float:
    """Return the time of the longest trial that stays above the goal, or of the first to take two seconds.

    The iterations are doubled until they are enough, and then bisected to within a tenth.
    """
    if core is not None:
        trial = tensorly_nonneg_tucker(t, start, core)
    else:
        trial = pyttb_weighted(t, start) if task == "weights" else matcouply_cp(task, t, start)
    trial(1)  # for a compiler to warm up
    seconds, too_few, enough = 0.0, 2, 0
    while seconds < 2 and not 0 < enough <= 1.1 * too_few + 1:
        iterations = (too_few + enough) // 2 if enough else 2 * too_few
        began = time.perf_counter()
        f = trial(iterations)
        elapsed = time.perf_counter() - began
        if f() <= goal:
            enough = iterations
        else:
            seconds, too_few = elapsed, iterations
    return seconds
