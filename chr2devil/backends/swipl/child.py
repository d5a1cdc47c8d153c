"""The only process in which pyswip is imported. It is started by `spawning`, and does not import the package.

pyswip ends Python on `halt`, ignores Ctrl-C inside a goal and can crash with the engine, so it is kept where it can be
killed.
"""

import importlib.util
import os
import shutil
import signal
import sys
import threading
from typing import Any

NO_PROLOG = 86
FREE, CONFINED = "free", "confined"
_HERE = os.path.dirname(os.path.abspath(__file__))
_IMPERSONAL = ("-f", "none", "--no-packs")  # no init.pl and no packs
_PARTING_SECONDS = 1.0


def _die_with_parent(lifeline: int, folder: str) -> None:
    """A parent that is killed cannot remove the temporary folder, so that is done here."""
    os.read(lifeline, 1)  # returns only when the parent's end is closed
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _start_prolog(working_folder: str | None) -> Any:
    """Importing pyswip starts SWI-Prolog with fixed options. To add some, its `core` is loaded ahead of the rest."""
    spec = importlib.util.find_spec("pyswip")
    assert spec is not None and spec.loader is not None
    package = sys.modules["pyswip"] = importlib.util.module_from_spec(spec)
    from pyswip import core

    initialise = core.PL_initialise
    core.PL_initialise = lambda count, words: initialise(count + len(_IMPERSONAL), [*words, *_IMPERSONAL])
    if working_folder is not None:
        os.chdir(working_folder)  # only now, since the way to pyswip and SWI-Prolog can be a relative path
    spec.loader.exec_module(package)
    return package.Prolog


def _confine(prolog: Any, folder: str) -> None:
    """The watcher's thread is older, so it stays free to remove the folder."""
    spec = importlib.util.spec_from_file_location("confinement", os.path.join(_HERE, "confinement.py"))
    assert spec is not None and spec.loader is not None
    confinement = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(confinement)
    libraries = [str(answer["Folder"]) for answer in prolog.query("chr2devil_guard:library_folder(Folder)")]
    confinement.confine([folder, *libraries])


def main(lifeline: str, connect: str, confinement: str, folder: str, working_folder: str | None = None) -> None:
    watcher = threading.Thread(target=_die_with_parent, args=(int(lifeline), folder), daemon=True)
    watcher.start()
    try:
        prolog = _start_prolog(working_folder)
    except Exception:  # the class of this error cannot be imported without raising it
        os._exit(NO_PROLOG)
    try:
        list(prolog.query(connect))
        if confinement != FREE:
            _confine(prolog, folder)
        list(prolog.query("chr2devil_engine:serve"))
    finally:
        watcher.join(_PARTING_SECONDS)  # the goal also ends when the parent does
        os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
