"""From the arguments of a public call to the request for a fit or a survey, and from its result back."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from . import _check, _data
from ._engine import ask
from ._errors import ConvergenceWarning, DataWarning, ModelWarning, NlprecWarning, reword
from ._factored import Factored
from ._labels import Axis, Vocabulary, mode_number
from ._progress import ProgressLine
from ._wire import Message


def _seed(name: str, value: object) -> int:
    return _check.integer(name, value, most=2**64 - 1)


# Where each plain argument goes in a request, and its check. "Model" stands for the model's own options.
_PLAIN: dict[str, tuple[str, str, Callable[[str, Any], object]]] = {
    "rank": ("Model", "Rank", _check.count),
    "rel_error": ("Model", "RelError", _check.number),
    "loss": ("Model", "Loss", _check.text),
    "sweep": ("Model", "Sweep", _check.text),
    "core_consistency": ("Model", "CoreConsistency", _check.flag),
    "method": ("Search", "Method", _check.text),
    "init": ("Search", "Init", _check.text),
    "seed": ("Search", "Seed", _seed),
    "grad_tol": ("Search", "GradTol", _check.number),
    "tol": ("Search", "Tol", _check.number),
    "max_iter": ("Search", "MaxIterations", _check.integer),
    "max_time": ("Search", "MaxTime", _check.nanoseconds),
    "max_total_time": ("Search", "MaxTotalTime", _check.nanoseconds),
    "threads": ("Search", "Threads", _check.count),
    "checkpoint": ("Output", "Checkpoint", _check.path),
    "checkpoint_every": ("Output", "CheckpointEvery", _check.nanoseconds),
    "completed": ("Output", "Completed", _check.path),
    "trace": ("Output", "KeepsTrace", _check.flag),
    "absent": ("Input", "Absent", _check.text),
    "ignore_labels": ("Input", "IgnoreLabels", _check.flag),
    "influence": ("", "Influence", _check.flag),
    "plot": ("", "Plot", _check.path),
}
# Likewise for those that may also be "auto".
_AUTOMATIC = {"ridge": ("Model", "Ridge", _check.number), "starts": ("Search", "Starts", _check.count)}


class _Request:
    """Takes the arguments of cp, tucker, parafac2 or select_rank by name. One that is None is not given."""

    def __init__(self, model: str, arguments: Mapping[str, Any]) -> None:
        self.given = given = {name: value for name, value in arguments.items() if value is not None}
        self.sections: dict[str, Message] = defaultdict(dict)
        self._model = model
        self.data = self._read_data(given.get("slices", given.get("data")))
        self.start = self._read_model("start")
        self._add_plain()
        self.sections["Input"] |= self.data.message
        self._add_cells("mask", "Input", "Mask")
        self._add_cells("weights", "", "Weights")
        for name, factored in ("Start", self.start), ("Match", self._read_model("match")):
            if factored is not None:
                self.sections[""][name] = factored.message()
        self._add_modes()

    def _read_data(self, value: Any) -> _data.Data:
        if _data.are_files(value):
            return _data.files(value, self.given.get("read", {}))
        if "read" in self.given:
            raise ValueError("read says how to read a file, and the data is no path")
        if self._model == "parafac2" and isinstance(value, Mapping | list | tuple):
            return _data.slices(value)
        data = _data.tensor("data", value)
        if self._model == "parafac2" and len(data.shape or ()) != 3:
            raise ValueError(f"slices must be a list of matrices or have three modes, not the shape {data.shape}")
        return data

    def _read_model(self, name: str) -> Factored | None:
        if name not in self.given:
            return None
        return Factored.of(name, self.given[name], "parafac2" if self._model == "parafac2" else "")

    def _add_plain(self) -> None:
        for name, value in self.given.items():
            if name in _AUTOMATIC and isinstance(value, str):
                section, field, _ = _AUTOMATIC[name]
                if value != "auto":
                    raise _check.wrong(name, 'a number or "auto"', value)
                self.sections[section]["Auto" + field] = True
            elif name in _PLAIN or name in _AUTOMATIC:
                section, field, check = _PLAIN.get(name) or _AUTOMATIC[name]
                self.sections[section][field] = check(name, value)

    def _add_cells(self, name: str, section: str, field: str) -> None:
        if _check.is_path(self.given.get(name)):
            self.sections[section][field + "Path"] = _check.path(name, self.given[name])
        elif name in self.given:
            self.sections[section][field] = _data.beside(name, self.given[name], self.data)

    def _add_modes(self) -> None:
        """Adds the options that name modes."""
        given, options = self.given, self.sections["Model"]
        for name, field in ("slice_mode", "SliceMode"), ("shift_mode", "ShiftMode"):
            if name in given:
                options[field] = mode_number(name, given[name], self.data.axes)
        axes = self.model_axes()

        def numbers(name: str) -> list[int]:
            return [mode_number(name, mode, axes) for mode in _check.items(given[name])]

        for name, field in ("fix", "Fixed"), ("match_modes", "MatchModes"):
            if name in given:
                options[field] = numbers(name)
        nonneg = given.get("nonneg", False)
        if self._model == "cp" and isinstance(nonneg, Iterable):
            options["NonnegativeModes"] = numbers("nonneg")
        else:
            options["Nonnegative"] = _check.flag("nonneg", nonneg)
        if "constraints" in given:
            options["Constraints"] = _constraints(given["constraints"], axes)
        if self._model == "tucker" and "ranks" in given:
            options["Ranks"] = _core_sizes(given["ranks"], axes)

    def model_axes(self) -> list[Axis] | None:
        """Returns the modes as the program will count them."""
        start, axes = self.start, self.data.axes
        if start is not None and "fix" in self.given:
            has_names = any(axis.name for axis in start.axes) and not self.given.get("ignore_labels")
            if has_names or axes is None or len(axes) != len(start.axes):
                return start.axes
        if self._model != "parafac2" or axes is None or len(axes) != 3:
            return axes
        options = self.sections["Model"]
        free = [mode for mode in range(3) if mode not in (options.get("SliceMode"), options.get("ShiftMode"))]
        order = [options[field] if field in options else free.pop(0) for field in ("SliceMode", "ShiftMode")]
        return [axes[mode] for mode in (*order, free[0])]

    def message(self, model_field: str) -> Message:
        sections = dict(self.sections)
        return sections.pop("", {}) | {model_field: sections.pop("Model")} | sections


def _constraints(constraints: object, axes: list[Axis] | None) -> list[str]:
    if not isinstance(constraints, Mapping):
        raise _check.wrong("constraints", 'a dict such as {1: "unimodal", 2: ["nonneg", "smooth=10"]}', constraints)
    return [
        f"{mode_number('constraints', mode, axes)}:{_check.text('a constraint', rule)}"
        for mode, rules in constraints.items()
        for rule in _check.items(rules)
    ]


def _core_sizes(ranks: Any, axes: list[Axis] | None) -> list[int]:
    if isinstance(ranks, Mapping):
        by_mode = {mode_number("ranks", mode, axes): rank for mode, rank in ranks.items()}
        if sorted(by_mode) != list(range(len(ranks if axes is None else axes))):
            raise _check.wrong("ranks", "a dict with a size for each mode", ranks)
        ranks = [by_mode[mode] for mode in sorted(by_mode)]
    elif axes is not None and not isinstance(ranks, Iterable):
        ranks = [ranks] * len(axes)
    return [_check.count("each of ranks", rank) for rank in _check.items(ranks)]


TRACE_COLUMNS = ["iteration", "seconds", "f", "grad_norm", "sweeps", "evaluations"]


@dataclass
class Fitted:
    factored: Factored
    report: Message = dataclasses.field(default_factory=dict)
    notes: list[NlprecWarning] = dataclasses.field(default_factory=list)
    options: Message = dataclasses.field(default_factory=dict)  # the model's own, as the request had them
    had_labels: bool = False  # whether the data had, or may have had
    trace: Any = None  # a row for each iteration
    influence: Any = None  # a pair of vectors for each mode


_HIGHEST_RANK = 4096  # as in Go; here it refuses a vast range before that is listed
_MODEL_FIELDS = {"cp": "CP", "tucker": "Tucker", "parafac2": "PARAFAC2"}


def fit(model: str, arguments: Mapping[str, Any]) -> Fitted:
    request = _Request(model, arguments)
    with ProgressLine(bool(arguments.get("progress"))) as line:
        found = ask({"Fit": request.message(_MODEL_FIELDS[model])}, line.show)
        report = _reworded(found["Report"])
        line.show(f"{report['status']}  {report['iterations']} iterations  relative error {report['rel_error']:.6g}")
    notes = _remarks(found)
    notes += map(ModelWarning, report.get("warnings", []), report.get("warning_kinds", []))
    if not report["converged"]:
        notes.append(ConvergenceWarning(reword(found["Advice"]) or f"not converged ({report['status']})"))
    known = [*(request.start.axes if request.start else []), *(request.data.axes or []), *request.data.row_axes]
    factored = Factored.from_message(found["Model"], Vocabulary(known))
    had_labels = request.data.axes is None or any(request.data.axes)
    return Fitted(factored, report, notes, request.sections["Model"], had_labels, found["Trace"], found["Influence"])


def survey(arguments: Mapping[str, Any]) -> tuple[Message, list[NlprecWarning]]:
    model = _check.text("model", arguments["model"])
    request = _Request("parafac2" if model == "parafac2" else "cp", arguments)
    given = arguments["ranks"] if isinstance(arguments["ranks"], Iterable) else [arguments["ranks"]]
    ranks = sorted({_check.integer("each of ranks", rank, 1, _HIGHEST_RANK) for rank in given})
    options = request.sections["Model"]
    cuts = {field: options.pop(field) for field in ("SliceMode", "ShiftMode") if field in options}
    message = request.message("Objective") | cuts | {"Model": model, "Ranks": ranks}
    with ProgressLine(bool(arguments["progress"])) as line:
        found = ask({"Survey": message}, line.show)
        report = found["Report"]
        report["ranks"] = [_reworded(rank) for rank in report["ranks"] or []]
        finished = f"{len(report['ranks'])} of {len(ranks)} ranks done"
        line.show(finished)
    notes = _remarks(found)
    if found["Interrupted"]:
        notes.append(ConvergenceWarning(f"max_total_time has passed, with {finished}"))
    return report, notes


def _remarks(found: Message) -> list[NlprecWarning]:
    return [DataWarning(reword(remark)) for remark in found["Remarks"] or []]


def _reworded(report: Message) -> Message:
    return report | ({"warnings": [reword(text) for text in report["warnings"]]} if "warnings" in report else {})
