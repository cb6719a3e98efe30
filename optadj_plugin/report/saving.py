"""Writing a file without risk to the one that it replaces."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from uuid import uuid4

from ..errors import OptadjError


def check_writable(path: str | os.PathLike[str]) -> None:
    target = Path(path).expanduser().resolve()
    if not os.path.isdir(target.parent):
        problem = "its folder does not exist"
    elif os.path.isdir(target):
        problem = "it is a folder"
    elif not all(os.access(each, os.W_OK) for each in (target.parent, target) if os.path.exists(each)):
        problem = "permission is denied"
    else:
        return
    raise OptadjError(f"Cannot write {os.fspath(path)}: {problem}.")


def save(content: bytes, path: str | os.PathLike[str]) -> None:
    target = Path(path).expanduser().resolve()
    draft = target.with_name(f".{uuid4().hex}.part")
    try:
        try:
            draft.write_bytes(content)
            if target.exists():
                # Opening it for writing is what honours a read-only file.
                target.open("ab").close()
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OptadjError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None
