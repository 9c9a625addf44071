"""The form of x0, and how values of that form become one vector of float64 and back."""

import sys
from collections.abc import Iterator, Mapping, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._wire import Floats


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Is isinstance for the classes of an optional package, which it does not import."""
    home = sys.modules.get(module)
    return home is not None and isinstance(value, tuple(getattr(home, name, ()) for name in classes))


def _is_labelled(value: object) -> bool:
    return is_instance(value, "pandas", "Series", "DataFrame") or is_instance(value, "xarray", "DataArray")


def _numbers(name: str, value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is no array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, not {type(value).__name__ if array.ndim == 0 else array.dtype}")
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmask(value), np.nan, array)
    return array


class _Array:
    """The form of a number or an array. A complex entry is two variables."""

    def __init__(self, name: str, example: Any) -> None:
        array = _numbers(name, example)
        self.shape, self.is_complex = array.shape, array.dtype.kind == "c"
        self.size = array.size * (2 if self.is_complex else 1)
        self._labelled = example.copy() if _is_labelled(example) else None

    def restore(self, x: Floats) -> Any:
        array = (x.view(np.complex128) if self.is_complex else x).reshape(self.shape)
        like = self._labelled
        if like is None:
            return array if self.shape else array[()]
        if hasattr(like, "dims"):
            return like.copy(data=array)
        return type(like)(array, *like.axes)

    def pair(self, name: str, value: Any, spread: bool) -> Iterator[tuple["_Array", str, Any]]:
        yield self, name, value

    def flatten(self, name: str, value: Any) -> Floats:
        array = _numbers(name, self._aligned(name, value))
        if array.shape != self.shape and array.squeeze().shape != tuple(n for n in self.shape if n != 1):
            raise ValueError(f"{name} has the shape {array.shape}, and must have that of x0, {self.shape}")
        if self.is_complex:
            return np.ascontiguousarray(array, np.complex128).reshape(-1).view(np.float64)
        if array.dtype.kind == "c":
            raise ValueError(f"{name} is complex, and x0 is real; give a complex x0")
        return np.asarray(array, np.float64).reshape(-1)

    def spread(self, name: str, value: Any) -> Floats:
        """Broadcasts real values, which hold for both parts of a complex entry."""
        array = _numbers(name, self._aligned(name, value))
        if array.dtype.kind == "c":
            raise ValueError(f"{name} must be real")
        try:
            array = np.broadcast_to(array, self.shape)
        except ValueError:
            raise ValueError(f"{name} has the shape {array.shape}, which does not fit x0's, {self.shape}") from None
        return np.repeat(array.astype(np.float64), 2 if self.is_complex else 1)

    def _aligned(self, name: str, value: Any) -> Any:
        like = self._labelled
        if like is None or type(value) is not type(like):
            return value
        try:
            if hasattr(like, "dims"):
                moved = {d: i for d, i in like.indexes.items() if d in value.indexes and not i.equals(value.indexes[d])}
                return value.sel(moved).broadcast_like(like).transpose(*like.dims)
            if all(ours.equals(theirs) for ours, theirs in zip(like.axes, value.axes)):
                return value
            return value.loc[like.index] if like.ndim == 1 else value.loc[like.index, like.columns]
        except (KeyError, ValueError) as error:
            raise ValueError(f"{name} does not have the labels of x0: {error}") from None


class _Group:
    """The form of a tuple, a list of arrays, or a dict."""

    def __init__(self, name: str, example: Any) -> None:
        self._type = dict if isinstance(example, Mapping) else type(example)
        self._keys = list(example) if self._type is dict else list(range(len(example)))
        self._members = {key: _form_of(f"{name}[{key!r}]", example[key]) for key in self._keys}
        self._spans: dict[Any, slice] = {}
        self.size: int = 0
        # The order of a dict's keys must not matter, least of all to a History.
        for key in sorted(self._keys, key=repr) if self._type is dict else self._keys:
            self._spans[key] = slice(self.size, self.size + self._members[key].size)
            self.size = self._spans[key].stop

    def restore(self, x: Floats) -> Any:
        values = [self._members[key].restore(x[self._spans[key]]) for key in self._keys]
        if self._type is dict:
            return dict(zip(self._keys, values))
        return getattr(self._type, "_make", self._type)(values)  # a named tuple has _make

    def pair(self, name: str, value: Any, spread: bool) -> Iterator[tuple[_Array, str, Any]]:
        """Yields each array's form, with its part of a value. To spread is to give each of them a lone number."""
        if spread and (value is None or np.isscalar(value)):
            value = dict.fromkeys(self._keys, value)
        elif self._type is dict:
            if not isinstance(value, Mapping) or value.keys() != self._spans.keys():
                raise ValueError(f"{name} must be a dict with the keys of x0, {self._keys}")
        elif isinstance(value, Mapping) or np.isscalar(value) or not _has_length(value, len(self._keys)):
            raise ValueError(f"{name} must have {len(self._keys)} items, as x0 has")
        else:
            value = list(value)
        for key in self._spans:
            yield from self._members[key].pair(f"{name}[{key!r}]", value[key], spread)


def _has_length(value: object, length: int) -> bool:
    return isinstance(value, Sized) and getattr(value, "ndim", 1) > 0 and len(value) == length


def _form_of(name: str, example: Any) -> _Array | _Group:
    is_list_of_arrays = isinstance(example, list) and any(getattr(item, "ndim", 0) > 0 for item in example)
    if is_list_of_arrays or isinstance(example, tuple | Mapping):
        return _Group(name, example)
    return _Array(name, example)


class Form:
    def __init__(self, x0: Any) -> None:
        self._root = _form_of("x0", x0)
        self.size = self._root.size
        if self.size == 0:
            raise ValueError("x0 is empty")

    def restore(self, x: Floats) -> Any:
        """Returns a value that shares the memory of x."""
        return self._root.restore(x)

    def flatten(self, name: str, value: Any) -> Floats:
        if isinstance(self._root, _Array):
            return self._root.flatten(name, value)
        return np.concatenate([form.flatten(*part) for form, *part in self._root.pair(name, value, spread=False)])

    def spread(self, name: str, value: Any, default: float) -> Floats:
        """Is flatten for bounds and scales, where a number or None may stand for many."""
        parts = self._root.pair(name, value, spread=True)
        return np.concatenate([form.spread(name, default if part is None else part) for form, name, part in parts])
