"""Fitted models."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from . import _check, _job
from ._check import FilePath
from ._data import real_array
from ._engine import ask
from ._errors import DataWarning, reword, warn
from ._factored import Factored
from ._labels import Axis, Mode, as_data_array, as_frame, axes_of, mode_number
from ._wire import Floats

_COMPONENTS = Axis("component")


class ByMode(list[Any]):
    """A list with an item for each mode, which a mode's name also finds."""

    def __init__(self, items: Sequence[Any] = (), axes: Sequence[Axis] = ()) -> None:
        super().__init__(items)
        self._axes = [Axis(axis.name) for axis in axes]

    def __getitem__(self, mode: Any) -> Any:
        return super().__getitem__(mode_number("the index", mode, self._axes) if isinstance(mode, str) else mode)


class Model:
    """What all models have. Those from load have an empty report, and None for rel_error and converged."""

    def __init__(self, fitted: _job.Fitted) -> None:
        factored = fitted.factored
        self._kind, self._axes, self._row_axes = factored.kind, factored.axes, factored.row_axes
        self._is_labelled = any(self._axes) or any(self._row_axes)
        self._options = fitted.options
        self.factors: ByMode = ByMode(list(map(self._frame, factored.factors, self._axes)), self._axes)
        self.report: dict[str, Any] = fitted.report
        self.rel_error: float | None = fitted.report.get("rel_error")
        self.converged: bool | None = fitted.report.get("converged")
        self.trace: dict[str, Floats] | None = None
        if fitted.trace is not None:
            self.trace = dict(zip(_job.TRACE_COLUMNS, fitted.trace.T))

    @property
    def modes(self) -> tuple[str | None, ...]:
        """The name of each mode, or None."""
        return tuple(axis.name or None for axis in self._axes)

    def save(self, path: FilePath) -> None:
        """Writes the model with its labels, as .npz, .mat or a set of .csv tables."""
        if os.path.splitext(_check.path("path", path))[1].lower() not in (".npz", ".mat", ".csv"):
            raise _check.wrong("path", "a file that ends in .npz, .mat or .csv", os.fspath(path))
        self._write("Path", path)

    def plot(self, path: FilePath) -> None:
        """Draws the factors in a .png, .svg or .pdf file."""
        self._write("Plot", path)

    def __repr__(self) -> str:
        shapes = ", ".join("×".join(map(str, np.shape(factor))) for factor in self.factors)
        fit = f"; {self.report['status']}, relative error {self.rel_error:.6g}" if self.report else ""
        return f"<nlprec.{type(self).__name__} with factors {shapes}{fit}>"

    def _write(self, field: str, path: FilePath) -> None:
        remarks = ask({"Save": {"Model": self._factored().message(), field: _check.path("path", path)}})
        warn(DataWarning(reword(remark)) for remark in remarks or [])

    def _frame(self, matrix: Floats, rows: Axis, columns: Axis = _COMPONENTS) -> Any:
        return as_frame(matrix, rows, columns) if self._is_labelled else matrix

    def _factored(self) -> Factored:
        """Returns the model as it now stands, since its owner may have changed it."""
        factors = [real_array("a factor", factor) for factor in self.factors]
        return Factored(self._kind, factors, list(map(_current_axis, self.factors, self._axes)))

    def _tensors(self) -> tuple[list[Floats], Factored]:
        factored = self._factored()
        return ask({"Reconstruct": {"Model": factored.message()}}), factored

    def _tensor(self) -> Any:
        (array,), factored = self._tensors()
        return as_data_array(array, factored.axes) if self._is_labelled else array


def _current_axis(factor: Any, original: Axis) -> Axis:
    rows = axes_of(factor, 2)[0]
    return original if rows.texts is None or original.texts is None else dataclasses.replace(rows, name=original.name)


class WeightedModel(Model):
    """A sum of components, each with a weight."""

    def __init__(self, fitted: _job.Fitted) -> None:
        super().__init__(fitted)
        weights = fitted.factored.weights
        self.weights: Floats = np.ones(fitted.factored.factors[0].shape[1]) if weights is None else weights

    def __iter__(self) -> Iterator[Any]:
        return iter((self.weights, self.factors))

    def _factored(self) -> Factored:
        return dataclasses.replace(super()._factored(), weights=real_array("weights", self.weights))

    def _score(self, model: str, mode: int, data: Any, options: dict[str, Any]) -> Any:
        """Fits one mode's factor to new data, with all else fixed, and returns it on the scale of this model's."""
        start = self._factored()
        start.axes[mode] = Axis(start.axes[mode].name)  # so that the new samples keep their own labels and order
        fixed = [other for other in range(len(start.axes)) if other != mode]
        if unknown := options.keys() - _SCORING_OPTIONS[model]:
            raise TypeError(f"transform() got an unexpected keyword argument {min(unknown)!r}")
        arguments = {"ridge": self.report.get("ridge"), **options, "data": data, "start": start, "fix": fixed}
        fitted = _job.fit(model, arguments)
        warn(note for note in fitted.notes if getattr(note, "kind", "") not in _ABOUT_THE_WHOLE_MODEL)
        new = fitted.factored
        ratios = np.asarray(new.weights) / np.where(self.weights == 0, np.inf, self.weights)
        scores = new.factors[mode] * ratios
        return as_frame(scores, new.axes[mode], _COMPONENTS) if fitted.had_labels else scores


# A few samples need not have every component, or tell all components apart.
_ABOUT_THE_WHOLE_MODEL = ("unused_component", "not_unique")

_RULES_ON_EACH_ROW = ("nonneg", "simplex", "l1")

_SHARED_OPTIONS = set(
    "nonneg ridge mask absent ignore_labels read method init starts seed"
    " grad_tol tol max_iter max_time max_total_time threads progress".split()
)
_SCORING_OPTIONS = {
    "cp": _SHARED_OPTIONS | {"constraints", "loss", "weights", "sweep"},
    "parafac2": _SHARED_OPTIONS | {"slice_mode", "shift_mode"},
}


class CPModel(WeightedModel):
    """The sum, over components r, of weights[r] times the outer product of column r of each factor.

    It unpacks as weights, factors.
    """

    def __init__(self, fitted: _job.Fitted) -> None:
        super().__init__(fitted)
        self.influence: ByMode | None = None
        if fitted.influence is not None:
            columns = Axis.of(None, ["residual_share", "leverage"])
            pairs = zip(fitted.influence, self._axes)
            self.influence = ByMode([self._frame(np.column_stack(p), axis, columns) for p, axis in pairs], self._axes)

    def reconstruct(self) -> Any:
        """Returns the tensor that the model stands for."""
        return self._tensor()

    def transform(self, new: Any, mode: Mode = 0, **options: Any) -> Any:
        """Returns the scores of new samples along a mode: the rows that they would have in that mode's factor.

        The fit has this model's loss, ridge and constraints, except those that tie the samples to each other,
        such as a peak along them. Any options of cp, such as mask or weights, are added to those.
        """
        number, own = mode_number("mode", mode, self._axes), self._options
        is_nonneg = own.get("Nonnegative") or number in own.get("NonnegativeModes", [])
        loss = "poisson" if self._kind == "poisson-cp" else "least-squares"
        constraints: dict[int, list[str]] = {}
        for where, rule in (constraint.split(":", 1) for constraint in own.get("Constraints", [])):
            if int(where) != number or rule.startswith(_RULES_ON_EACH_ROW):
                constraints.setdefault(int(where), []).append(rule)
        inherited = {
            "loss": f"huber={self.report['threshold']!r}" if self.report.get("threshold") else loss,
            "nonneg": [number] if is_nonneg else False,
            "constraints": constraints,
        }
        return self._score("cp", number, new, inherited | options)


class TuckerModel(Model):
    """A core, multiplied in each mode by that mode's factor. It unpacks as core, factors."""

    def __init__(self, fitted: _job.Fitted) -> None:
        super().__init__(fitted)
        self.core: Floats = np.asarray(fitted.factored.core)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.core, self.factors))

    def reconstruct(self) -> Any:
        """Returns the tensor that the model stands for."""
        return self._tensor()

    def _factored(self) -> Factored:
        return dataclasses.replace(super()._factored(), core=real_array("core", self.core))


class PARAFAC2Model(WeightedModel):
    """Slice k is slices[k] @ diag(weights * A[k]) @ C.T, where the factors are A, H and C.

    Every slices[k] is H times a matrix with orthonormal columns, from the left. It unpacks as weights, factors.
    """

    def __init__(self, fitted: _job.Fitted) -> None:
        super().__init__(fitted)
        self.slices: list[Any] = list(map(self._frame, fitted.factored.slices, self._row_axes))

    def reconstruct(self) -> list[Any]:
        """Returns the matrix that the model has for each slice."""
        matrices, factored = self._tensors()
        return [self._frame(matrix, rows, factored.axes[2]) for matrix, rows in zip(matrices, factored.row_axes)]

    def transform(self, new: Any, **options: Any) -> Any:
        """Returns the scores of new slices: the rows that they would have in A.

        The fit has this model's ridge and nonneg, and cuts a tensor as this model's was cut.
        Any options of parafac2, such as mask, are added to those.
        """
        inherited = {"nonneg": self._options.get("Nonnegative", False)}
        names = [axis.name for axis in axes_of(new, 0)]
        for name, field, axis in zip(("slice_mode", "shift_mode"), ("SliceMode", "ShiftMode"), self._axes):
            if getattr(new, "ndim", 0) == 3:
                inherited[name] = axis.name if axis.name in names else self._options.get(field)
        if getattr(new, "ndim", 0) == 2:  # one slice
            new = [new.T if self._axes[2].name and names[:1] == [self._axes[2].name] else new]
        return self._score("parafac2", 0, new, inherited | options)

    def _factored(self) -> Factored:
        slices = [real_array("a slice's factor", factor) for factor in self.slices]
        row_axes = list(map(_current_axis, self.slices, self._row_axes))
        return dataclasses.replace(super()._factored(), slices=slices, row_axes=row_axes)


def load(path: FilePath) -> CPModel | TuckerModel | PARAFAC2Model:
    """Reads a model from an .npz or .mat file that save, a checkpoint or the command has written."""
    fitted = _job.Fitted(Factored.read("path", path))
    if fitted.factored.core is not None:
        return TuckerModel(fitted)
    if fitted.factored.kind not in ("", "cp", "poisson-cp", "parafac2"):
        raise ValueError(f"{path} is a model of the kind {fitted.factored.kind!r}, which this version does not know")
    return PARAFAC2Model(fitted) if fitted.factored.kind == "parafac2" else CPModel(fitted)
