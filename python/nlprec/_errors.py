"""Exceptions and warnings, and the program's messages in Python's terms."""

import inspect
import os
import re
import warnings
from collections.abc import Iterable, Mapping


class EngineError(RuntimeError):
    """The child process could not start, or has died. The next call starts another."""


class NlprecWarning(UserWarning):
    """The base of this package's warnings."""


class ConvergenceWarning(NlprecWarning):
    """A fit has ended before it converged."""


class DataWarning(NlprecWarning):
    """The data, its labels or a file may not be as you meant."""


class ModelWarning(NlprecWarning):
    """There is a reason to distrust a fitted model. Its kind names the cause, such as "cancelling"."""

    def __init__(self, message: str, kind: str = "") -> None:
        super().__init__(message)
        self.kind = kind


_EXCEPTIONS: dict[str, type[Exception]] = {
    "": ValueError,
    "memory": MemoryError,
    "no file": FileNotFoundError,
    "permission": PermissionError,
    "system": OSError,
}

# Whole phrases. Any other flag becomes the argument of its name.
_PHRASES = {
    "Settings.MaxIterations": "maxiter",
    "Settings.MaxSweeps": "maxfev",
    "Settings.MaxEvaluations": "maxfev",
    "Settings.MaxTime": "max_time",
    "Settings.StepTol": "xtol",
    "Settings.GradTol": "gtol",
    "Settings.Scale": "scale",
    "the preconditioner's": "q's",
    "; ReadStack reads the files in one": "",
    "Result.X": "the result's x",
    "optim.CheckGradient": "scipy.optimize.check_grad",
    "Nonnegative (--nonneg)": "nonneg=True",
    "NonnegativeModes (--nonneg-modes)": "a list of modes as nonneg",
    "AutoRidge (--ridge auto)": 'ridge="auto"',
    "give a ridge or AutoRidge": 'give a ridge or "auto"',
    "nlprec cp --loss poisson": 'nlprec.cp and loss="poisson"',
    "nlprec cp": "nlprec.cp",
    "nlprec tucker": "nlprec.tucker",
    "nlprec parafac2": "nlprec.parafac2",
    "--constraint takes MODE:NAME, with a mode from 0 and one of": "constraints maps a mode to one of",
    "--constraint": "constraints",
    "--nonneg-modes": "nonneg",
    "--nonneg": "nonneg=True",
    "--ignore-labels": "ignore_labels=True",
    "--plot": "the plot",
}
_QUOTED = r'"(?:[^"\\]|\\.)*"'  # such as a label, which stays as it is
_GO_TERM = re.compile(
    "|".join(
        [
            _QUOTED,
            "(?P<phrase>" + "|".join(map(re.escape, _PHRASES)) + r")(?![\w-])",
            r"Options\.\w+ \(--(?P<read>[a-z-]+)(?: (?P<setting>[^)]+))?\)",
            r"(?<![\w/\\.-])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?: (?P<word>auto|poisson|huber|missing|svd|parafac2)\b)?",
        ]
    )
)
_GO_PACKAGE = re.compile(r"(?:^|(?<=: ))(?:optim|accel|precond|tensor|tensorio|cp|tucker|parafac2|align): ", re.M)


def _python_term(found: re.Match[str]) -> str:
    if found["phrase"]:
        return _PHRASES[found["phrase"]]
    name, value = found["flag"] or found["read"], found["word"] or found["setting"]
    if not name:
        return found[0]
    name = name.replace("-", "_")
    if found["read"] and name != "absent":
        name = f'read["{name}"]'
    return f'{name}="{value}"' if value else name


def reword(message: str) -> str:
    """Names the arguments of this package in place of the command's flags and Go's fields."""
    return _GO_TERM.sub(_python_term, _GO_PACKAGE.sub("", message))


def exception_for(failure: Mapping[str, str]) -> Exception:
    return _EXCEPTIONS[failure.get("Cause", "")](reword(failure["Message"]))


def warn(notes: Iterable[NlprecWarning]) -> None:
    """Issues warnings at the line that has called the package."""
    package = os.path.dirname(__file__)
    frame, level = inspect.currentframe(), 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, stacklevel=level)
