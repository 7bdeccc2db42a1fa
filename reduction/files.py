"""Writing that never leaves half a file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from reduction.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it into place once the block has written it whole.

    If the block fails, any earlier file at `path` is untouched.
    """
    if not path.name:
        raise InputError(f"cannot write {path}: it is a folder")
    temporary = path.with_name(f".{path.stem[:60]}-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        try:
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
