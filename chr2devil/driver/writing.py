"""Replaces a file whole or not at all, and keeps its permissions.

`devil.pl` is written as a hidden file beside it, which is then renamed.
"""

import os
import stat
import tempfile
from contextlib import suppress


def replace_file(path: str, data: bytes) -> None:
    mask = os.umask(0)
    os.umask(mask)
    mode = stat.S_IMODE(os.stat(path).st_mode) if os.path.exists(path) else 0o666 & ~mask
    descriptor, draft = tempfile.mkstemp(dir=os.path.dirname(path), prefix=".chr2devil-")
    try:
        with open(descriptor, "wb") as file:
            file.write(data)
        os.chmod(draft, mode)
        os.replace(draft, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
