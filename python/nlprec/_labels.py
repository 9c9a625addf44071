"""The names and labels of modes, which the program knows as text."""

import contextlib
import datetime
import importlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _check
from ._form import is_instance
from ._wire import Floats, Message

Mode = int | str


@dataclass(frozen=True)
class Axis:
    """One mode's name and labels. Either may be lacking."""

    name: str = ""
    texts: tuple[str, ...] | None = None
    labels: Any = field(default=None, compare=False)  # the objects that the texts spell: a list or a pandas Index

    @staticmethod
    def of(name: object, labels: Any) -> "Axis":
        name = "" if name is None else str(name)
        if labels is None:
            return Axis(name)
        return Axis(name, tuple(map(_spell, labels if isinstance(labels, list) else labels.to_numpy())), labels)

    def __bool__(self) -> bool:
        return bool(self.name) or self.texts is not None


def _spell(label: Any) -> str:
    """Gives a label one spelling, whatever its type's precision or unit."""
    if isinstance(label, datetime.datetime) and label.tzinfo is None and label == label:  # not NaT
        label = np.datetime64(label.isoformat())
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    if isinstance(label, np.timedelta64 | datetime.timedelta):
        return _spell(np.timedelta64(label) / np.timedelta64(1, "s")) + " s"
    if isinstance(label, float | np.floating):
        return str(label).removesuffix(".0")
    if isinstance(label, tuple):
        return ", ".join(map(_spell, label))
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _parse(texts: Sequence[str]) -> list[Any]:
    """Returns numbers or dates if those are spelt just so."""
    kinds: list[Callable[[str], Any]] = [int, float]
    if all(text[:4].isdigit() and text[4:5] == "-" and "+" not in text and text.count("-") == 2 for text in texts):
        kinds.append(np.datetime64)
    for kind in kinds:
        with contextlib.suppress(ValueError):
            labels = [kind(text) for text in texts]
            if all(_spell(label) in (text, text.removesuffix(".0")) for label, text in zip(labels, texts)):
                return labels
    return list(texts)


def axes_of(value: Any, modes: int) -> list[Axis]:
    """Returns those of a DataArray, a DataFrame or a Series, and empty ones for anything else."""
    if is_instance(value, "xarray", "DataArray"):
        return [Axis.of(dim, value[dim].to_index() if dim in value.coords else None) for dim in value.dims]
    if is_instance(value, "pandas", "DataFrame", "Series"):
        return [Axis.of(index.name, index) for index in value.axes]
    return [Axis()] * modes


def describe(axes: Sequence[Axis]) -> Message:
    return {
        "ModeNames": [axis.name for axis in axes] if any(axis.name for axis in axes) else None,
        "Labels": [axis.texts for axis in axes] if any(axis.texts is not None for axis in axes) else None,
    }


class Vocabulary:
    """Turns the texts in a result back into the objects that the request had for them."""

    def __init__(self, known: Iterable[Axis] = ()) -> None:
        self._known = {axis: axis for axis in known if axis.texts is not None}

    def axis(self, name: str, texts: Sequence[str] | None) -> Axis:
        if not texts:
            return Axis(name)
        wanted = Axis(name, tuple(texts))
        if wanted in self._known:
            return self._known[wanted]
        for axis in self._known:
            places = {text: place for place, text in enumerate(axis.texts or ())} if axis.name == name else {}
            if all(text in places for text in texts):
                return Axis(name, wanted.texts, [axis.labels[places[text]] for text in texts])
        return Axis(name, wanted.texts, _parse(texts))


def mode_number(argument: str, mode: Any, axes: Sequence[Axis] | None) -> int:
    """Takes a mode's name or number. The axes are None where they are not known."""
    if axes is None and isinstance(mode, str):
        raise ValueError(f"{argument} names the mode {mode!r}; the modes of a file are given by number")
    if axes is None:
        return _check.integer(f"a mode in {argument}", mode)
    if not isinstance(mode, str):
        return _check.integer(f"a mode in {argument}", mode, -len(axes), len(axes) - 1) % len(axes)
    names = [axis.name for axis in axes]
    if not mode or names.count(mode) != 1:
        known = f"the modes are {names}" if any(names) else "the modes have no names"
        raise ValueError(f"{argument} names the mode {mode!r}, but {known}")
    return names.index(mode)


def optional(module: str) -> Any:
    """Imports a package if it is installed."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def _index(axis: Axis, size: int) -> Any:
    pandas = optional("pandas")
    if is_instance(axis.labels, "pandas", "MultiIndex"):
        return axis.labels
    return pandas.Index(range(size) if axis.labels is None else axis.labels, name=axis.name or None)


def as_frame(matrix: Floats, rows: Axis, columns: Axis) -> Any:
    """Returns a DataFrame, or the matrix itself if pandas is lacking."""
    pandas = optional("pandas")
    if pandas is None:
        return matrix
    return pandas.DataFrame(matrix, _index(rows, matrix.shape[0]), _index(columns, matrix.shape[1]), copy=False)


def as_data_array(array: Floats, axes: Sequence[Axis]) -> Any:
    """Returns a DataArray, or the array itself if xarray is lacking."""
    xarray = optional("xarray")
    if xarray is None:
        return array
    dims = [axis.name or f"dim_{mode}" for mode, axis in enumerate(axes)]
    result = xarray.DataArray(array, dims=dims)
    for dim, axis, size in zip(dims, axes, array.shape):
        if is_instance(axis.labels, "pandas", "MultiIndex"):
            result = result.assign_coords(xarray.Coordinates.from_pandas_multiindex(axis.labels, dim))
        elif axis.labels is not None:
            result = result.assign_coords({dim: _index(axis, size).rename(dim)})
    return result
