"""The nlprec command."""

import os
import signal
import subprocess
import sys

from ._engine import PROGRAM


def main() -> None:
    arguments = [str(PROGRAM), *sys.argv[1:]]
    if sys.platform == "win32":  # which has no exec
        signal.signal(signal.SIGINT, lambda *_: None)  # the program gets Ctrl-C too, and writes its results
        sys.exit(subprocess.call(arguments))
    else:
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that
        os.execv(PROGRAM, arguments)


if __name__ == "__main__":
    main()
