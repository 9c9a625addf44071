"""One line of standard error that shows how a fit is going, in a terminal or a notebook."""

import sys
import time


class ProgressLine:
    def __init__(self, is_wanted: bool) -> None:
        self._is_wanted = is_wanted
        self._began = time.monotonic()
        self._width = 0

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        if self._is_wanted:
            line = f"{text}  {time.monotonic() - self._began:.1f}s"
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(line)
