"""Write a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from gateway.errors import SetupError


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Only its owner may read the file, since it holds personal data."""
    try:
        path = path.resolve()
        if path.exists() and not path.is_file():
            raise SetupError(f"cannot write {path}: it is not a regular file")
        descriptor, draft = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                yield file
                file.flush()
                os.fsync(descriptor)
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise SetupError(f"cannot write {path}: {str(error.strerror or error).lower()}") from error
