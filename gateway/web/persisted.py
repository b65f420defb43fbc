"""Automatic persisted queries: a client sends a document once, and its SHA-256 from then on."""

import hashlib
import sys
from typing import Any

from gateway.cache import BoundedCache
from gateway.errors import GatewayError
from gateway.settings import Settings
from gateway.web.requests import BadRequest, Parameters


class PersistedQueryNotFound(GatewayError):
    code = "PERSISTED_QUERY_NOT_FOUND"

    def __init__(self) -> None:
        super().__init__("PersistedQueryNotFound")  # clients match this very text


class PersistedQueries:
    def __init__(self, settings: Settings) -> None:
        self._texts: BoundedCache[str] = BoundedCache(
            settings.plan_cache_size, settings.plan_cache_bytes // 4
        )

    def text_of(self, given: Parameters) -> str:
        persisted: Any = given.extensions.get("persistedQuery")
        if persisted is None:
            if given.query is None:
                raise BadRequest("The request has no `query`.")
            return given.query
        digest = persisted.get("sha256Hash") if isinstance(persisted, dict) else None
        if not isinstance(digest, str) or persisted.get("version") != 1:
            raise BadRequest("`persistedQuery` needs `version: 1` and a `sha256Hash`.")
        if given.query is None:
            if (text := self._texts.get(digest.lower())) is None:
                raise PersistedQueryNotFound
            return text
        if hashlib.sha256(given.query.encode()).hexdigest() != digest.lower():
            raise BadRequest("`sha256Hash` is not the SHA-256 of `query`.")
        self._texts.put(digest.lower(), given.query, sys.getsizeof(given.query))
        return given.query
