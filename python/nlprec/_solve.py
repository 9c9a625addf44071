"""Accelerators for an iteration of the user's own."""

import weakref
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import _check, _wire
from ._check import Seconds
from ._run import History, Result, Run
from ._wire import Floats

Function = Callable[..., Any]
Exceptions = type[Exception] | tuple[type[Exception], ...]


def fixed_point(
    q: Function,
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    objective: Function | None = None,
    bounds: Any = None,
    scale: Any = None,
    history: History | None = None,
    domain_errors: Exceptions = (),
    method: str = "auto",
    xtol: float | None = None,
    rtol: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    max_time: Seconds | None = None,
    threads: int | None = None,
    callback: Callable[[Any], object] | None = None,
) -> Result:
    """Finds x = q(x, *args), in far fewer calls of q than repeating it takes.

    x0 is a number or an array, real or complex, or a tuple or dict of them. q gets x in that form,
    in double precision, may change or keep it, and returns the same form.

    objective(x, *args)  a value that q lowers, such as a negative log-likelihood; extrapolations are checked against it
    bounds               (lower, upper), each None, a number, or of x0's form; q sees no x outside them
    scale                each variable's typical size, if their units differ; tolerances are then in x / scale
    history              a History, which carries what was learnt of q from one run to the next
    domain_errors        exceptions that mean "x is outside the domain", as a NaN does; any other is raised
    method               auto, plain, anderson, shifted, squarem, nesterov, newton, or a variant such as anderson-w10
    xtol, rtol           converge when the 2-norm of q(x) - x is at most xtol, or rtol times that of x;
                         the default is 1e-8, both absolutely and relative to the first step
    maxiter, maxfev      limits on iterations (default 10,000) and on calls of q
    max_time             a limit in seconds
    threads              for the arithmetic on long vectors (default: all processors)
    callback(x)          sees each iterate, and may raise StopIteration to end the run
    """
    return _solve(locals(), sweep="q", value=None if objective is None else "objective")


def root(
    F: Function,
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    scale: Any = None,
    history: History | None = None,
    domain_errors: Exceptions = (),
    method: str = "auto",
    xtol: float | None = None,
    rtol: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    max_time: Seconds | None = None,
    threads: int | None = None,
    callback: Callable[[Any], object] | None = None,
) -> Result:
    """Finds F(x, *args) = 0 with no Jacobian. F returns the form of x0, and may have any sign and scale.

    The arguments are those of fixed_point, with F(x) in the place of the step q(x) - x: xtol bounds its 2-norm.
    """
    return _solve(locals(), sweep="F")


def minimize(
    f: Function,
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    jac: Function | bool | None = None,
    preconditioner: Function | None = None,
    bounds: Any = None,
    scale: Any = None,
    history: History | None = None,
    domain_errors: Exceptions = (),
    method: str = "auto",
    gtol: float | None = None,
    ftol: float | None = None,
    xtol: float | None = None,
    rtol: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    max_time: Seconds | None = None,
    threads: int | None = None,
    callback: Callable[[Any], object] | None = None,
) -> Result:
    """Minimises f(x, *args), given its gradient, a simple iteration that lowers it, or both.

    jac(x, *args)             the gradient, in the form of x0; or True if f returns (value, gradient)
    preconditioner(x, *args)  one step of the simple iteration, like q in fixed_point
    method                    as in fixed_point, and with a gradient also lbfgs, ncg and ngmres
    gtol                      converge when the gradient's 2-norm is at most this; the default is 1e-8,
                              both absolutely and relative to the first gradient
    ftol                      converge when an iteration changes f by at most this share
    maxfev                    a limit on calls of f

    The other arguments are those of fixed_point.
    """
    if not jac and preconditioner is None:
        raise ValueError("minimize needs jac, a preconditioner, or both: it takes no finite differences")
    return _solve(locals(), sweep=None if preconditioner is None else "preconditioner", value="f")


class _Functions:
    """The user's functions, which sweep and value name among the arguments."""

    def __init__(self, arguments: Mapping[str, Any], sweep: str | None, value: str | None) -> None:
        self._arguments, self._sweep, self._value = arguments, sweep or "", value or ""
        self._args = arguments["args"] if isinstance(arguments["args"], tuple) else (arguments["args"],)
        self._jac = arguments.get("jac") or None
        self.callback = arguments["callback"]
        self.answers = {
            "Sweep": sweep is not None,
            "Root": sweep == "F",
            "Value": value is not None,
            "Gradient": self._jac is not None,
            "Iterate": self.callback is not None,
        }
        for name in filter(None, [sweep, value, None if self.callback is None else "callback"]):
            _check.function(name, arguments[name])
        if not (self._jac is None or self._jac is True or callable(self._jac)):
            raise _check.wrong("jac", "a function or True", self._jac)

    def call(self, run: Run) -> tuple[Any, Any]:
        """Returns what the functions make of the run's question, and any gradient apart from that."""
        if run.question == _wire.SWEEP:
            return self._arguments[self._sweep](run.form.restore(run.x), *self._args), None
        needs_jac = run.question == _wire.GRADIENT and self._jac is not True
        x = run.x.copy() if needs_jac else run.x  # f may change its own
        value = self._arguments[self._value](run.form.restore(x), *self._args)
        return value, self._arguments["jac"](run.form.restore(run.x), *self._args) if needs_jac else None

    def flatten(self, run: Run, value: Any, gradient: Any) -> Floats:
        if run.question == _wire.SWEEP:
            return run.form.flatten(f"the result of {self._sweep}", value)
        if self._jac is True:
            if not isinstance(value, tuple | list) or len(value) != 2:
                raise _check.wrong("with jac=True, the result of f", "(value, gradient)", value)
            value, gradient = value
        f = np.asarray(value)
        if f.size != 1 or f.dtype.kind not in "iuf":
            raise _check.wrong(f"the result of {self._value}", "one real number", value)
        f = f.astype(np.float64).reshape(1)
        return f if run.question == _wire.VALUE else np.concatenate([f, run.form.flatten("the gradient", gradient)])


def _solve(arguments: Mapping[str, Any], sweep: str | None, value: str | None = None) -> Result:
    functions = _Functions(arguments, sweep, value)
    domain_errors = tuple(_check.items(arguments["domain_errors"]))
    if not all(isinstance(kind, type) and issubclass(kind, Exception) for kind in domain_errors):
        raise _check.wrong("domain_errors", "classes of exception", arguments["domain_errors"])
    run = Run(arguments, functions.answers, counted="Evaluations" if value == "f" else "Sweeps")
    with run.conversation:
        run.begin()
        while run.result is None:
            if run.question == _wire.ITERATE:
                run.reply(_observe(functions.callback, run.form.restore(run.x)))
                continue
            try:
                found = functions.call(run)
            except domain_errors:
                run.reply(_wire.OUTSIDE)  # here, so that a failure at x0 shows this exception as its context
            else:
                run.answer(functions.flatten(run, *found))
        return run.result


def _observe(callback: Callable[[Any], object], x: Any) -> int:
    try:
        callback(x)
    except StopIteration:
        return _wire.STOP
    return _wire.ANSWER


class Mixer:
    """Accelerates a loop that stays in your hands, through the same points as fixed_point.

        with nlprec.Mixer(x) as mixer:
            while not mixer.done:
                x = mixer.next(sweep(x))

    The arguments are those of fixed_point. A Mixer serves one thread at a time.
    """

    def __init__(
        self,
        x0: Any,
        *,
        bounds: Any = None,
        scale: Any = None,
        history: History | None = None,
        method: str = "auto",
        xtol: float | None = None,
        rtol: float | None = None,
        maxiter: int | None = None,
        maxfev: int | None = None,
        max_time: Seconds | None = None,
        threads: int | None = None,
    ) -> None:
        self._run = Run(locals(), {"Sweep": True})
        self._abandon = weakref.finalize(self, self._run.conversation.abandon)
        self._is_first = True
        self._guard(self._run.begin)

    @property
    def done(self) -> bool:
        """Whether the run has ended. The last x that next returned is then the answer."""
        return self._run.result is not None or not self._abandon.alive

    @property
    def result(self) -> Result:
        """The outcome, once the run has ended or been closed."""
        if self._run.result is None:
            raise RuntimeError("the run has failed" if self.done else "there is no result until done or close()")
        return self._run.result

    def next(self, swept: Any) -> Any:
        """Takes q of the last point, and returns the next point. A NaN says that the last was outside the domain."""
        run = self._run
        if not self.done:
            values = run.form.flatten("the argument of next", swept)
            was_asked_for = not self._is_first or np.array_equal(run.x, run.start)  # bounds may have moved x0
            self._is_first = False
            if was_asked_for:
                self._guard(lambda: run.answer(values))
        return self.result.x if self.done else run.form.restore(run.x)

    def close(self) -> None:
        """Ends the run, with the best point so far as its result."""
        while not self.done:
            self._guard(lambda: self._run.reply(_wire.STOP))

    def __enter__(self) -> "Mixer":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            self.close()
        except Exception:
            if kind is None:  # else the loop's own exception matters more
                raise

    def _guard(self, exchange: Callable[[], None]) -> None:
        try:
            exchange()
        except BaseException:
            self._abandon()
            raise
