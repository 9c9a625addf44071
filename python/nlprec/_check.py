"""Arguments as the plain values that a request holds. Each function takes the argument's name for its error."""

import math
import numbers
import operator
import os
import reprlib
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np

FilePath = str | os.PathLike[str]
Seconds = float | timedelta

_LARGEST_COUNT = 2**31 - 1  # which every platform's int holds
_LONGEST_TIME = 9e9  # seconds, whose nanoseconds fit in 64 bits


def wrong(name: str, wanted: str, value: object) -> ValueError:
    return ValueError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong(name, "True or False", value)
    return bool(value)


def integer(name: str, value: Any, least: int = 0, most: int = _LARGEST_COUNT) -> int:
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Integral):
        raise wrong(name, "an integer", value)
    if value < least:
        raise wrong(name, f"at least {least}", value)
    if operator.index(value) > most:
        raise wrong(name, f"at most {most}", value)
    return operator.index(value)


def count(name: str, value: object) -> int:
    return integer(name, value, least=1)


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise wrong(name, "a finite number, at least 0", value)
    return float(value)


def tolerance(name: str, value: object) -> float:
    """Keeps a 0 apart from no tolerance, which is what Go takes it for."""
    return max(number(name, value), math.ulp(0))


def nanoseconds(name: str, value: object) -> int:
    """Keeps a 0 apart from no limit, likewise."""
    seconds = number(name, value.total_seconds() if isinstance(value, timedelta) else value)
    return max(round(min(seconds, _LONGEST_TIME) * 1e9), 1)


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong(name, "a string", value)
    return value


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def path(name: str, value: Any) -> str:
    """Makes it absolute, since the child has another working directory."""
    if not is_path(value) or not os.fspath(value):
        raise wrong(name, "a path", value)
    return os.path.join(os.getcwd(), os.fsdecode(value))


def items(value: Any) -> list[Any]:
    """Takes one thing for a list of it."""
    is_one = isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0
    return [value] if is_one else list(value)


def function(name: str, value: object) -> None:
    if not callable(value):
        raise wrong(name, "a function", value)
