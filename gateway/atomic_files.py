"""Write a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gateway.errors import SetupError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """An empty file that takes the path's place at the end. Only its owner may read it."""
    try:
        path = path.resolve()
        if path.exists() and not path.is_file():
            raise SetupError(f"cannot write {path}: it is not a regular file")
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch(0o600)
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {str(error.strerror or error).lower()}") from error


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    with atomic_path(path) as draft, draft.open("wb") as file:
        yield file
