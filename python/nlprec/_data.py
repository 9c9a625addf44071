"""Tensors and slices, in the forms that users have them, as parts of a request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _check
from ._form import is_instance
from ._labels import Axis, axes_of, describe
from ._wire import Message


@dataclass
class Data:
    """The input of a job."""

    message: Message
    axes: list[Axis] | None  # None for a file whose modes are not known
    shape: tuple[int, ...] | None = None  # of a tensor in memory
    row_axes: list[Axis] = field(default_factory=list)  # of each slice


def real_array(name: str, value: Any) -> NDArray[Any]:
    """Copies nothing that is an array of numbers already."""
    try:
        array = _unwrapped(value)
        if array.dtype.kind == "O" and array.ndim > 0:
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        found = array.dtype if array.ndim else type(value).__name__
        raise ValueError(f"{name} must be an array of real numbers, not {found}")
    return array


def _unwrapped(value: Any) -> NDArray[Any]:
    if is_instance(value, "pandas", "DataFrame", "Series"):
        array = np.asarray(value)
        return np.asarray(value.to_numpy(np.float64, na_value=np.nan)) if array.dtype.kind == "O" else array
    if isinstance(value, np.ma.MaskedArray):
        return value
    if isinstance(value, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in value):
        return np.ma.array(value)
    return np.asarray(value)


def _is_sparse(value: Any) -> bool:
    return hasattr(type(value), "tocoo") or is_instance(value, "sparse", "SparseArray")


def _sparse_cells(name: str, value: Any) -> tuple[Message, bool]:
    """Takes the arrays of SciPy and pydata. It also tells whether the cells that are not listed are missing."""
    coo = value.asformat("coo")
    fill = getattr(coo, "fill_value", 0)
    if fill != 0 and not np.isnan(fill):
        raise ValueError(f"the fill_value of {name} must be 0 or NaN, not {fill}")
    indices = np.transpose(coo.coords if hasattr(coo, "coords") else (coo.row, coo.col))
    cells = {"Values": real_array(name, coo.data), "Indices": indices, "Shape": [int(size) for size in coo.shape]}
    return cells, bool(np.isnan(fill))


def tensor(name: str, value: Any) -> Data:
    if is_instance(value, "pandas", "Series") and value.index.nlevels > 1:
        raise ValueError(f"{name} is a Series with a MultiIndex; its to_xarray() gives the tensor")
    inner = value.data if is_instance(value, "xarray", "DataArray") else value
    message: Message = {}
    if _is_sparse(inner):
        cells, absent_are_missing = _sparse_cells(name, inner)
        shape = tuple(cells["Shape"])
        if absent_are_missing:
            message["Absent"] = "missing"
    else:
        cells = {"Values": real_array(name, inner)}
        shape = cells["Values"].shape
    axes = axes_of(value, len(shape))
    return Data(message | {"Cells": cells | describe(axes)}, axes, shape)


def beside(name: str, value: Any, data: Data) -> Message:
    """Returns the cells of a mask or of weights. The program spreads them over any modes that they lack."""
    own = tensor(name, value)
    cells: Message = own.message["Cells"]
    if data.shape is None or data.axes is None or own.axes is None or "Indices" in cells:
        return cells
    values = cells["Values"]
    if not any(own.axes) and (values.ndim < 2 or 1 in values.shape):
        try:
            return {"Values": np.broadcast_to(np.ma.filled(values, 0), data.shape)}
        except ValueError:
            raise ValueError(f"the shape of {name}, {values.shape}, does not fit the data's, {data.shape}") from None
    if values.ndim == 1:  # a tensor has two modes at least
        if not own.axes[0].name or own.axes[0].name not in [axis.name for axis in data.axes]:
            raise ValueError(f"{name} has one labelled mode, which must have the name of one of the data's")
        size, other = min((n, m) for m, n in enumerate(data.shape) if data.axes[m].name != own.axes[0].name)
        spread = np.broadcast_to(values[:, None], (len(values), size))
        return {"Values": spread} | describe([own.axes[0], data.axes[other]])
    return cells


def slices(value: Mapping[Any, Any] | Sequence[Any]) -> Data:
    """Takes a matrix for each slice, and puts the columns of all in the order of the first's."""
    names = Axis.of(None, list(value)) if isinstance(value, Mapping) else Axis()
    matrices: list[NDArray[Any]] = []
    rows: list[Axis] = []
    columns = Axis()
    for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
        matrix = real_array(f"slice {key!r}", item.toarray() if hasattr(type(item), "toarray") else item)
        if matrix.ndim != 2:
            raise ValueError(f"slice {key!r} must be a matrix, and has the shape {matrix.shape}")
        own_rows, own_columns = axes_of(item, 2)
        if columns.name and own_rows.name == columns.name != own_columns.name:
            matrix, own_rows, own_columns = matrix.T, own_columns, own_rows
        if not matrices:
            columns = own_columns
        elif matrix.shape[1] != matrices[0].shape[1]:
            raise ValueError(f"slice {key!r} has {matrix.shape[1]} columns, and the first {matrices[0].shape[1]}")
        elif columns.texts is not None and own_columns.texts is not None and own_columns.texts != columns.texts:
            matrix = matrix[:, _places(f"slice {key!r}", own_columns.texts, columns.texts)]
        matrices.append(matrix)
        rows.append(own_rows)
    if not matrices:
        raise ValueError("there are no slices")
    axes = [names, Axis(rows[0].name), columns]
    ragged = {"Matrices": matrices, "RowLabels": describe(rows)["Labels"]} | describe(axes)
    return Data({"Slices": ragged}, axes, row_axes=rows)


def _places(name: str, texts: Sequence[str], wanted: Sequence[str]) -> list[int]:
    places = {text: place for place, text in enumerate(texts)}
    if places.keys() != set(wanted) or len(places) != len(wanted):
        raise ValueError(f"the columns of {name} must have the labels of the first slice's, once each")
    return [places[text] for text in wanted]


def _texts(name: str, value: object) -> list[str]:
    return [str(item) for item in _check.items(value)]


def _sizes(name: str, value: object) -> list[int]:
    return [_check.count(name, item) for item in _check.items(value)]


# The field of tensorio.Options for each key of the argument read, and its check.
READ_OPTIONS = {
    "var": ("Var", _check.text),
    "layout": ("Layout", _check.text),
    "delimiter": ("Delimiter", _check.text),
    "value": ("Value", lambda _, column: str(column)),
    "modes": ("Modes", _texts),
    "no_values": ("NoValues", _check.flag),
    "shape": ("Shape", _sizes),
    "zero_based": ("ZeroBased", _check.flag),
    "decimal": ("Decimal", _check.text),
    "encoding": ("Encoding", _check.text),
}


def are_files(value: Any) -> bool:
    return _check.is_path(value) or isinstance(value, list | tuple) and bool(value) and _check.is_path(value[0])


def files(paths: Any, read: Any) -> Data:
    if not isinstance(read, Mapping) or not read.keys() <= READ_OPTIONS.keys():
        raise _check.wrong("read", f"a dict with keys among {', '.join(READ_OPTIONS)}", read)
    options = {READ_OPTIONS[key][0]: READ_OPTIONS[key][1](f'read["{key}"]', value) for key, value in read.items()}
    return Data({"Files": [_check.path("each file", path) for path in _check.items(paths)], "Read": options}, None)
