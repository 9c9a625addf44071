"""The calls that fit models."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from . import _job
from ._check import FilePath, Seconds
from ._errors import reword, warn
from ._labels import Mode
from ._models import CPModel, PARAFAC2Model, TuckerModel

Modes = str | Sequence[Mode]


def cp(
    data: Any,
    rank: int | None = None,
    *,
    nonneg: bool | Modes = False,
    constraints: Mapping[Any, str | Sequence[str]] | None = None,
    loss: str = "least-squares",
    ridge: float | Literal["auto"] = 0.0,
    sweep: str | None = None,
    weights: Any = None,
    start: Any = None,
    fix: Mode | Modes | None = None,
    match: Any = None,
    match_modes: Mode | Modes | None = None,
    core_consistency: bool = False,
    influence: bool = False,
    mask: Any = None,
    absent: Literal["zero", "missing"] = "zero",
    ignore_labels: bool = False,
    read: Mapping[str, Any] | None = None,
    method: str = "auto",
    init: str | None = None,
    starts: int | Literal["auto"] = 1,
    seed: int = 0,
    grad_tol: float | None = None,
    tol: float | None = None,
    max_iter: int = 10_000,
    max_time: Seconds | None = None,
    max_total_time: Seconds | None = None,
    threads: int | None = None,
    completed: FilePath | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: Seconds | None = None,
    trace: bool = False,
    progress: bool = False,
) -> CPModel:
    """Fits a CP (PARAFAC) model of rank components, or as many as start has.

    data is an array with NaN or a mask at its missing cells, a sparse COO array, an xarray DataArray,
    or the path of a file. A mode is given by its number or its name.

    nonneg            True keeps all factors nonnegative, and a list of modes keeps theirs so
    constraints       a dict from a mode to one or a list of: "nonneg", "unimodal", "increasing", "decreasing",
                      "orthogonal", "simplex", "l1=STRENGTH", "smooth=STRENGTH"
    loss              "least-squares", "poisson" for counts, and "huber" or "huber=THRESHOLD" for outliers
    ridge             adds ridge/2 times the factors' squared norms; "auto" takes about the least that stops
                      components cancelling
    sweep             "als" or "two-level"; by default the method auto takes the faster
    weights           one for each cell, such as 1/variance
    start, fix        a model to start from, and the modes whose factors stay as they are in it
    match             a model to report the factor match score against, in match_modes or else in all
    core_consistency  adds that to the report
    influence         gives the model each slice's share of the residual, and its leverage

    All models take the rest:

    mask              1 at observed cells and 0 at missing ones
    absent            what the cells are that a sparse array or a file does not list
    ignore_labels     pairs the data with a mask or a model by position
    read              how to read a file, such as {"var": "X"} or {"modes": ["subject", "day"]}
    method            the accelerator, as in minimize
    init              the kind of first start: "random" or "svd"
    starts, seed      the number of runs, of which the best is kept; "auto" goes on until that recurs
    grad_tol, tol     converge at this norm of the gradient, or when f changes by at most this share
    max_iter          a limit on each run; max_time is one in seconds, and max_total_time one on all runs
    threads           the default is all processors; the result does not depend on it
    completed         an .npy or .mat file that gets the data, with its missing cells filled in
    checkpoint        an .npz or .mat file that keeps getting the best model, every checkpoint_every seconds
    trace             gives the model f and the work so far at each iteration
    progress          shows how the fit is going on standard error
    """
    return CPModel(_fit("cp", locals()))


def tucker(
    data: Any,
    ranks: int | Sequence[int] | Mapping[Any, int] | None = None,
    *,
    rel_error: float | None = None,
    nonneg: bool = False,
    start: Any = None,
    mask: Any = None,
    absent: Literal["zero", "missing"] = "zero",
    ignore_labels: bool = False,
    read: Mapping[str, Any] | None = None,
    method: str = "auto",
    init: str | None = None,
    starts: int | Literal["auto"] = 1,
    seed: int = 0,
    grad_tol: float | None = None,
    tol: float | None = None,
    max_iter: int = 10_000,
    max_time: Seconds | None = None,
    max_total_time: Seconds | None = None,
    threads: int | None = None,
    completed: FilePath | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: Seconds | None = None,
    trace: bool = False,
    progress: bool = False,
) -> TuckerModel:
    """Fits a Tucker model, whose core has the sizes in ranks: one for all modes, a list, or a dict by mode.

    rel_error  in place of ranks, the relative error that they are chosen to keep within
    nonneg     keeps the core and the factors nonnegative
    init       "svd" (the default), "sequential-svd" or "random"

    The other arguments are those of cp.
    """
    return TuckerModel(_fit("tucker", locals()))


def parafac2(
    slices: Any,
    rank: int | None = None,
    *,
    slice_mode: Mode | None = None,
    shift_mode: Mode | None = None,
    nonneg: bool = False,
    ridge: float | Literal["auto"] = 0.0,
    start: Any = None,
    fix: Mode | Modes | None = None,
    match: Any = None,
    match_modes: Mode | Modes | None = None,
    mask: Any = None,
    absent: Literal["zero", "missing"] = "zero",
    ignore_labels: bool = False,
    read: Mapping[str, Any] | None = None,
    method: str = "auto",
    init: str | None = None,
    starts: int | Literal["auto"] = 1,
    seed: int = 0,
    grad_tol: float | None = None,
    tol: float | None = None,
    max_iter: int = 10_000,
    max_time: Seconds | None = None,
    max_total_time: Seconds | None = None,
    threads: int | None = None,
    completed: FilePath | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: Seconds | None = None,
    trace: bool = False,
    progress: bool = False,
) -> PARAFAC2Model:
    """Fits a PARAFAC2 model to matrices that share their columns, and may shift or differ in length along their rows.

    slices is a list or a dict of matrices or DataFrames, a tensor of three modes, or the paths of files.

    slice_mode, shift_mode  the modes of a tensor along which it is cut, and may shift; by default 0 and 1
    nonneg                  keeps A and C nonnegative
    fix, match_modes        count the model's modes: 0 for the slices, 1 for their rows and 2 for the columns

    The other arguments are those of cp.
    """
    return PARAFAC2Model(_fit("parafac2", locals()))


def _fit(model: str, arguments: Mapping[str, Any]) -> _job.Fitted:
    fitted = _job.fit(model, arguments)
    warn(fitted.notes)
    return fitted


@dataclass(frozen=True, kw_only=True)
class RankSurvey:
    """The checks on each rank, and the one that they suggest."""

    suggested: int | None  # None if no rank is sound
    reason: str
    ranks: list[dict[str, Any]]  # a row for each, which pandas.DataFrame takes as it is
    wild_cells: list[dict[str, Any]]  # the index and labels of each cell that was left out


def select_rank(
    data: Any,
    ranks: Iterable[int] = range(1, 7),
    *,
    model: Literal["cp", "parafac2"] = "cp",
    slice_mode: Mode | None = None,
    shift_mode: Mode | None = None,
    nonneg: bool | Modes = False,
    constraints: Mapping[Any, str | Sequence[str]] | None = None,
    loss: str = "least-squares",
    ridge: float | Literal["auto"] = 0.0,
    sweep: str | None = None,
    mask: Any = None,
    absent: Literal["zero", "missing"] = "zero",
    ignore_labels: bool = False,
    read: Mapping[str, Any] | None = None,
    method: str = "auto",
    init: str | None = None,
    starts: int | Literal["auto"] = 8,
    seed: int = 0,
    grad_tol: float | None = None,
    tol: float | None = None,
    max_iter: int = 1000,
    max_time: Seconds | None = None,
    max_total_time: Seconds | None = None,
    threads: int | None = None,
    plot: FilePath | None = None,
    progress: bool = False,
) -> RankSurvey:
    """Fits a model at each of the ranks, checks the fits, and suggests a rank.

    plot is a .png, .svg or .pdf file to draw the checks in. The other arguments are those of cp and parafac2.
    """
    report, notes = _job.survey(locals())
    warn(notes)
    return RankSurvey(
        suggested=report["suggested"],
        reason=reword(report["reason"]),
        ranks=report["ranks"],
        wild_cells=report.get("wild_cells", []),
    )
