"""One run of an accelerator on functions that Python evaluates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _check, _wire
from ._engine import Conversation
from ._errors import reword
from ._form import Form
from ._wire import Floats, Message


class History:
    """What runs have learnt of q. Each run that is given it starts from that, and adds to it.

    bytes(history) is a form that all later releases read, and so does Go; History(saved) takes it back.
    """

    def __init__(self, saved: bytes = b"") -> None:
        if not isinstance(saved, bytes | bytearray | memoryview):
            raise _check.wrong("saved", "the bytes of a History", saved)
        self._saved = bytes(saved)

    def __bytes__(self) -> bytes:
        return self._saved

    def __reduce__(self) -> tuple[type["History"], tuple[bytes]]:
        return History, (self._saved,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of a run. A measure that the problem does not have, or that the run had no need of, is NaN."""

    x: Any  # in the form of x0
    success: bool  # whether a tolerance was met
    status: str  # why the run ended, such as "converged" or "iteration limit"
    message: str  # that in a sentence, with what to do about it
    nit: int  # iterations
    nfev: int  # calls of the function that came first in the call: q, F or f
    sweeps: int  # calls of q, F or the preconditioner
    fun: float  # the objective at x
    grad_norm: float  # the norm of its gradient
    step_norm: float  # the norm of q(x) - x, or of F(x)


# The field of a request for each option, and its check.
_SETTINGS: dict[str, tuple[str, Callable[[str, Any], object]]] = {
    "method": ("Method", _check.text),
    "xtol": ("StepTol", _check.tolerance),
    "rtol": ("RelStepTol", _check.tolerance),
    "gtol": ("GradTol", _check.tolerance),
    "ftol": ("RelFTol", _check.tolerance),
    "maxiter": ("MaxIterations", _check.count),
    "max_time": ("MaxTime", _check.nanoseconds),
    "threads": ("Threads", _check.count),
}


class Run:
    """A conversation in which the program asks a question about x, until there is a result.

    It takes the arguments of the public call by name, and the kinds of question that Python can answer.
    """

    def __init__(self, arguments: Mapping[str, Any], answers: Mapping[str, bool], counted: str = "Sweeps") -> None:
        self.form = Form(arguments["x0"])
        self.start = self.form.flatten("x0", arguments["x0"]).copy()
        self._history, self._counted = arguments["history"], counted
        self._request = {"Start": self.start, **answers, **self._settings(arguments)}
        self.result: Result | None = None
        self.question, self.x = 0, self.start
        self.conversation = Conversation()

    def begin(self) -> None:
        self._exchange(lambda channel: channel.send_request({"Solve": self._request}))

    def answer(self, values: Floats) -> None:
        self._exchange(lambda channel: channel.send_array(_wire.ANSWER, values))

    def reply(self, kind: int) -> None:
        """Is for the replies that have no values."""
        self._exchange(lambda channel: channel.send(kind))

    def _exchange(self, send: Callable[[_wire.Channel], None]) -> None:
        self.question, message = self.conversation.exchange(send)
        if self.question == _wire.RESULT:
            self.result = self._finish(message)
        else:
            self.x = message

    def _settings(self, arguments: Mapping[str, Any]) -> Message:
        given = {name: value for name, value in arguments.items() if value is not None}
        settings = {field: check(name, given[name]) for name, (field, check) in _SETTINGS.items() if name in given}
        if "maxfev" in given:
            settings["Max" + self._counted] = _check.count("maxfev", given["maxfev"])
        if "scale" in given:
            settings["Scale"] = self.form.spread("scale", given["scale"], 1)
        if "bounds" in given:
            lower, upper = _split(given["bounds"], self.form.size)
            settings["Lower"] = self.form.spread("the lower bound", lower, -np.inf)
            settings["Upper"] = self.form.spread("the upper bound", upper, np.inf)
        if "history" in given:
            if not isinstance(self._history, History):
                raise _check.wrong("history", "an nlprec.History", self._history)
            settings["History"] = bytes(self._history)
        return settings

    def _finish(self, found: Message) -> Result:
        if self._history is not None:
            self._history._saved = found["History"]
        fun, grad_norm, step_norm = found["Measures"].tolist()
        return Result(
            x=self.form.restore(found["X"]),
            success=found["Converged"],
            status=found["Status"].partition(" (")[0],
            message=reword(found["Reason"]),
            nit=found["Iterations"],
            nfev=found[self._counted],
            sweeps=found["Sweeps"],
            fun=fun,
            grad_norm=grad_norm,
            step_norm=step_norm,
        )


def _split(bounds: Any, size: int) -> tuple[Any, Any]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's Bounds
        lower, upper = (side.item() if side.size == 1 else side for side in map(np.asarray, (bounds.lb, bounds.ub)))
        return lower, upper
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise _check.wrong("bounds", "a pair (lower, upper)", bounds)
    # SciPy's minimize has a (min, max) for each variable, and with two variables that looks the same.
    are_pairs = size == 2 and all(isinstance(side, tuple | list) and len(side) == 2 for side in bounds)
    if are_pairs and not (isinstance(bounds, tuple) and all(isinstance(side, list) for side in bounds)):
        raise ValueError("bounds is (lower, upper), not a (min, max) for each variable; write ([l0, l1], [u0, u1])")
    return bounds[0], bounds[1]
