"""Static files that are compressed once and cached by the browser."""

import asyncio
import gzip
from pathlib import Path

from starlette.datastructures import QueryParams
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from gateway.web.replies import accepts

_IMMUTABLE = "public, max-age=31536000, immutable"


class Assets(StaticFiles):
    """A URL with `?v=<version>` is cached for a year, and any other is revalidated on each use."""

    def __init__(self, directory: Path, version: str | None = None) -> None:
        # Some installers link a package's files instead of copying them.
        super().__init__(directory=directory, follow_symlink=True)
        self._version = version
        self._gzipped: dict[tuple[Path, str], bytes] = {}
        self._compressing = asyncio.Lock()

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        etag = response.headers["etag"]
        encodings = dict(scope["headers"]).get(b"accept-encoding", b"")
        if isinstance(response, FileResponse) and accepts(encodings, b"gzip"):
            body = await self._gzip(Path(response.path), etag)
            response = Response(body, 200, {"content-encoding": "gzip"}, response.media_type)
        versioned = self._version and QueryParams(scope["query_string"]).get("v") == self._version
        response.headers["cache-control"] = _IMMUTABLE if versioned else "no-cache"
        response.headers["etag"] = f"W/{etag}"  # weak, since both encodings share it
        response.headers["vary"] = "accept-encoding"
        return response

    async def _gzip(self, file: Path, etag: str) -> bytes:
        async with self._compressing:
            if (file, etag) not in self._gzipped:
                self._gzipped[file, etag] = await asyncio.to_thread(
                    lambda: gzip.compress(file.read_bytes(), mtime=0)
                )
        return self._gzipped[file, etag]
