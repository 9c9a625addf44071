"""From TensorLy's arguments to ours, and from our models to its results."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _check, _job
from ._data import real_array
from ._engine import ask
from ._errors import ConvergenceWarning, warn
from ._factored import Factored
from ._labels import optional
from ._wire import Floats


def parafac(
    tensor: Any,
    rank: Any,
    n_iter_max: int = 100,
    init: Any = "svd",
    svd: str = "truncated_svd",
    normalize_factors: bool = False,
    orthogonalise: bool | int = False,
    tol: float | None = 1e-8,
    random_state: Any = None,
    verbose: int = 0,
    return_errors: bool = False,
    sparsity: float | None = None,
    l2_reg: float = 0,
    mask: Any = None,
    cvg_criterion: str = "abs_rec_error",
    fixed_modes: Sequence[int] | None = None,
    svd_mask_repeats: int = 5,
    linesearch: bool = False,
    callback: Any = None,
) -> Any:
    """Fits a CP model, and returns (weights, factors)."""
    _refuse(orthogonalise, "orthogonalise", 'nlprec.cp has constraints={mode: "orthogonal"}')
    _refuse(sparsity, "sparsity", 'nlprec.cp has loss="huber" for outliers')
    _refuse(callback is not None, "callback", "nlprec.cp has trace and progress")
    _refuse(l2_reg and return_errors, "return_errors with l2_reg", "nlprec.cp has trace, for the penalised objective")
    return _cp(locals(), ridge=l2_reg)


def non_negative_parafac(
    tensor: Any,
    rank: Any,
    n_iter_max: int = 100,
    init: Any = "svd",
    svd: str = "truncated_svd",
    tol: float | None = 1e-6,
    random_state: Any = None,
    verbose: int = 0,
    normalize_factors: bool = False,
    return_errors: bool = False,
    mask: Any = None,
    cvg_criterion: str = "abs_rec_error",
    fixed_modes: Sequence[int] | None = None,
) -> Any:
    """Fits a CP model with nonnegative factors, and returns (weights, factors)."""
    return _cp(locals(), nonneg=True)


def tucker(
    tensor: Any,
    rank: Any,
    fixed_factors: Sequence[int] | None = None,
    n_iter_max: int = 100,
    init: Any = "svd",
    return_errors: bool = False,
    svd: str = "truncated_svd",
    tol: float | None = 1e-4,
    random_state: Any = None,
    mask: Any = None,
    verbose: int = False,
) -> Any:
    """Fits a Tucker model, and returns (core, factors)."""
    arguments = dict(locals())
    _refuse(fixed_factors, "fixed_factors", "a Tucker fit frees all factors")
    data = _observed(tensor, mask)
    ranks = _resolved(rank, data.shape, "tucker_tensor", "validate_tucker_rank")
    ranks = data.shape if ranks is None else _check.items(ranks) * (data.ndim if np.ndim(ranks) == 0 else 1)
    if len(ranks) == data.ndim:
        ranks = [min(_check.count("rank", own), size) for own, size in zip(ranks, data.shape)]
    fitted = _fit("tucker", arguments, data=data, ranks=ranks, **_start(_tucker_start(init)))
    model, dtype = fitted.factored, _dtype(data)
    parts = (np.asarray(model.core, dtype), [factor.astype(dtype) for factor in model.factors])
    return _result("tucker_tensor", "TuckerTensor", parts, fitted, [data])


def parafac2(
    tensor_slices: Any,
    rank: int,
    n_iter_max: int = 2000,
    init: Any = "random",
    svd: str = "truncated_svd",
    normalize_factors: bool = False,
    tol: float | None = 1e-8,
    nn_modes: Sequence[int] | str | None = None,
    random_state: Any = None,
    verbose: int = False,
    return_errors: bool = False,
    n_iter_parafac: int = 5,
    linesearch: bool = True,
    mask: Any = None,
) -> Any:
    """Fits a PARAFAC2 model, and returns (weights, factors, projections)."""
    arguments = dict(locals())
    nonneg = nn_modes is not None and len(nn_modes) > 0
    _refuse(nonneg and set(nn_modes or ()) != {0, 2}, f"nn_modes={nn_modes!r}", "it can be None or [0, 2]")
    if mask is not None and len(mask) != len(tensor_slices):
        raise ValueError(f"mask has {len(mask)} matrices for {len(tensor_slices)} slices")
    slices = list(map(_observed, tensor_slices, [None] * len(tensor_slices) if mask is None else mask))
    first = _start(_parafac2_start(init))
    if first.get("init") == "random":  # one such start mostly ends in a local minimum, so it gets our default rivals
        first["init"] = None
    fitted = _fit("parafac2", arguments, slices=slices, rank=rank, nonneg=nonneg, **first)
    dtype = _dtype(slices[0])
    projections = [matrix.astype(dtype) for matrix in ask({"Project": {"Model": fitted.factored.message()}})]
    parts = (*_weights_and_factors(fitted.factored, dtype, None if normalize_factors else 0), projections)
    return _result("parafac2_tensor", "Parafac2Tensor", parts, fitted, slices)


def _cp(arguments: Mapping[str, Any], **options: Any) -> Any:
    if arguments["cvg_criterion"] not in ("abs_rec_error", "rec_error"):  # which agree, as the error does not rise
        raise _check.wrong("cvg_criterion", '"abs_rec_error" or "rec_error"', arguments["cvg_criterion"])
    data, init = _observed(arguments["tensor"], arguments["mask"]), arguments["init"]
    fixed = [_check.integer("each of fixed_modes", mode, most=data.ndim - 1) for mode in arguments["fixed_modes"] or []]
    _refuse(fixed and isinstance(init, str), "fixed_modes with no model as init", "give the factors that stay")
    free = [mode for mode in range(data.ndim) if mode not in fixed]
    if not free:
        raise ValueError("fixed_modes must leave a mode to fit")
    rank = _resolved(arguments["rank"], data.shape, "cp_tensor", "validate_cp_rank")
    options |= _start(init) | {"data": data, "rank": rank, "fix": fixed or None}
    fitted = _fit("cp", arguments, **options)
    parts = _weights_and_factors(fitted.factored, _dtype(data), None if arguments["normalize_factors"] else free[0])
    return _result("cp_tensor", "CPTensor", parts, fitted, [data])


def _observed(tensor: Any, mask: Any) -> NDArray[Any]:
    data = real_array("the tensor", tensor)
    if mask is None:
        return data
    flags = real_array("mask", mask)
    _refuse(not np.isin(flags, (0, 1)).all(), "a mask with values but 0 and 1", "nlprec.cp has weights")
    try:
        return np.ma.MaskedArray(data, np.broadcast_to(flags == 0, data.shape))
    except ValueError:
        raise ValueError(f"the shape of mask, {flags.shape}, does not fit the tensor's, {data.shape}") from None


def _refuse(is_given: object, argument: str, advice: str) -> None:
    if is_given:
        raise NotImplementedError(f"nlprec.tensorly cannot honour {argument}; {advice}")


def _resolved(rank: Any, shape: tuple[int, ...], module: str, function: str) -> Any:
    """Leaves it to TensorLy to say what a rank such as "same" or 0.5 means."""
    if not isinstance(rank, str | float):
        return rank
    home = optional("tensorly." + module)
    _refuse(home is None, f"rank={rank!r} without TensorLy", "give whole numbers")
    return getattr(home, function)(shape, rank)


def _start(init: Any) -> dict[str, Any]:
    if isinstance(init, str):
        return {"init": init}
    parts = _check.items(init)
    if len(parts) != 2:
        raise _check.wrong("init", '"svd", "random" or a decomposition', init)
    return {"start": (parts[0], [np.asarray(factor) for factor in parts[1]])}


def _tucker_start(init: Any) -> Any:
    """Takes the factors alone too, from which the core follows."""
    if isinstance(init, list | tuple) and all(getattr(factor, "ndim", 0) == 2 for factor in init):
        return np.zeros([factor.shape[1] for factor in init]), init
    return init


def _parafac2_start(init: Any) -> Any:
    """Takes a CP model too. The rows of its second factor may be many, and only their cross product matters."""
    if isinstance(init, str):
        return init
    parts = _check.items(init)
    if len(parts) not in (2, 3) or len(parts[1]) != 3:
        raise _check.wrong("init", '"svd", "random" or a decomposition with three factors', init)
    a, b, c = parts[1]
    return parts[0], [a, b if len(parts) == 3 else np.linalg.qr(b, mode="r"), c]


def _seed(random_state: Any) -> int:
    if isinstance(random_state, numbers.Integral):
        return _check.integer("random_state", random_state, most=2**64 - 1)
    source = np.random if random_state is None else random_state  # so np.random.seed makes a script repeat itself
    if not hasattr(source, "bytes"):
        raise _check.wrong("random_state", "None, an integer or a generator", random_state)
    return int.from_bytes(source.bytes(8), "little")


def _fit(model: str, arguments: Mapping[str, Any], **options: Any) -> _job.Fitted:
    if arguments["svd"] not in ("truncated_svd", "symeig_svd", "randomized_svd"):
        raise _check.wrong("svd", '"truncated_svd", "symeig_svd" or "randomized_svd"', arguments["svd"])
    is_random = isinstance(arguments["init"], str) and arguments["init"] == "random"
    options |= {
        "max_iter": _check.integer("n_iter_max", arguments["n_iter_max"]),
        # TensorLy's bounds the change of the relative error, and ours the share by which its square changes: stricter.
        "tol": arguments["tol"] or None,
        "seed": _seed(arguments["random_state"]) if is_random or arguments["random_state"] is not None else 0,
        "trace": bool(arguments["return_errors"]),
        "progress": bool(arguments["verbose"]),
    }
    fitted = _job.fit(model, options)
    warn(note for note in fitted.notes if not isinstance(note, ConvergenceWarning))  # n_iter_max is a budget there
    return fitted


def _dtype(data: Any) -> type[np.floating[Any]]:
    return np.float32 if data.dtype == np.float32 else np.float64


def _weights_and_factors(model: Factored, dtype: Any, absorbing: int | None) -> tuple[Floats, list[Floats]]:
    """Moves the weights into the factor of one mode, unless that is None."""
    weights, factors = np.asarray(model.weights), list(model.factors)
    if absorbing is not None:
        factors[absorbing] = factors[absorbing] * weights
        weights = np.ones_like(weights)
    return weights.astype(dtype), [factor.astype(dtype) for factor in factors]


def _result(module: str, name: str, parts: tuple[Any, ...], fitted: _job.Fitted, data: Sequence[Any]) -> Any:
    """Adds the relative error after each iteration, if the fit was traced. f is half the squared residual."""
    home = optional("tensorly." + module)
    result = parts if home is None else getattr(home, name)(parts)
    if fitted.trace is None:
        return result
    squared_norm = sum(np.nansum(np.square(np.ma.filled(part, 0), dtype=np.float64)) for part in data)
    f = fitted.trace[1:, _job.TRACE_COLUMNS.index("f")]
    return result, np.sqrt(2 * np.maximum(f, 0) / squared_norm).tolist()
