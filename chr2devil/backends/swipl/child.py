"""The only process in which pyswip is imported. It is started by `process`, and imports nothing else of chr2devil.

pyswip ends Python on `halt`, ignores Ctrl-C inside a goal and can crash with the engine, so it is kept where it can be
killed.
"""

import os
import signal
import sys
import threading

NO_PROLOG = 86


def _die_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)  # returns only when the parent's end is closed
    os.killpg(0, signal.SIGKILL)


def main() -> None:
    threading.Thread(target=_die_with_parent, args=(int(sys.argv[1]),), daemon=True).start()
    try:
        from pyswip import Prolog
    except Exception:  # the class of this error cannot be imported without raising it
        os._exit(NO_PROLOG)
    list(Prolog.query(sys.argv[2]))
    os._exit(0)


if __name__ == "__main__":
    main()
