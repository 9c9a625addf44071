"""The arrays and labels of a model, as they pass to and from the program."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from . import _check
from ._data import real_array
from ._engine import ask
from ._labels import Axis, Vocabulary, axes_of, describe
from ._wire import Floats, Message


@dataclass
class Factored:
    kind: str
    factors: list[Floats]
    axes: list[Axis]
    weights: Floats | None = None
    core: Floats | None = None
    slices: list[Floats] = field(default_factory=list)
    row_axes: list[Axis] = field(default_factory=list)  # of each slice

    def message(self) -> Message:
        return describe(self.axes) | {
            "Kind": self.kind,
            "Factors": self.factors,
            "Weights": self.weights,
            "Core": self.core,
            "Slices": self.slices,
            "SliceLabels": describe(self.row_axes)["Labels"],
        }

    @staticmethod
    def from_message(message: Message, vocabulary: Vocabulary) -> "Factored":
        factors, slices = message["Factors"], message["Slices"] or []
        names = message["ModeNames"] or [""] * len(factors)
        labels = message["Labels"] or [None] * len(factors)
        return Factored(
            message["Kind"],
            factors,
            [vocabulary.axis(*mode) for mode in zip(names, labels)],
            message["Weights"],
            message["Core"],
            slices,
            [vocabulary.axis(names[1], texts) for texts in message["SliceLabels"] or [None] * len(slices)],
        )

    @staticmethod
    def read(name: str, path: Any) -> "Factored":
        return Factored.from_message(ask({"Load": {"Path": _check.path(name, path)}}), Vocabulary())

    @staticmethod
    def of(name: str, value: Any, kind: str) -> "Factored":
        """Takes a model, the path of one, or a pair of weights or a core, and factors. A pair is of the given kind."""
        if isinstance(value, Factored):
            return value
        if hasattr(value, "_factored"):
            factored: Factored = value._factored()
            return factored
        if _check.is_path(value):
            return Factored.read(name, value)
        pair = _check.items(value)
        if len(pair) != 2 or not isinstance(pair[1], Sequence):
            raise _check.wrong(name, "a model, its path, or a pair such as (weights, [factor0, factor1, ...])", value)
        factors = [real_array(f"factor {mode} of {name}", factor) for mode, factor in enumerate(pair[1])]
        axes = [axes_of(factor, 2)[0] for factor in pair[1]]
        first = None if pair[0] is None else real_array(f"the first item of {name}", pair[0])
        if first is not None and first.ndim > 1:
            return Factored("tucker", factors, axes, core=first)
        return Factored(kind, factors, axes, weights=first)
