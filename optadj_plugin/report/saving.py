"""Writing a file without risk to the one that it replaces."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from uuid import uuid4

from ..errors import OptadjError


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
