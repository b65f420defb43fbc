"""Find a request's document: its own text, a trusted document, or an automatic persisted query."""

import hashlib
import sys

from gateway.access.principal import Kind
from gateway.cache import BoundedCache
from gateway.errors import GatewayError
from gateway.settings import Settings
from gateway.web.manifests import Manifests, definitions_of
from gateway.web.requests import BadRequest, Parameters

_CALLERS = {
    "customers": Kind.CUSTOMER,
    "staff": Kind.STAFF,
    "keys": Kind.KEY,
    "anonymous": Kind.ANONYMOUS,
}


class PersistedQueryNotFound(GatewayError):
    code = "PERSISTED_QUERY_NOT_FOUND"

    def __init__(self) -> None:
        super().__init__("PersistedQueryNotFound")  # clients match this very text


class DocumentNotFound(GatewayError):
    code = "DOCUMENT_NOT_FOUND"


class TrustedDocumentRequired(GatewayError):
    code = "TRUSTED_DOCUMENT_REQUIRED"

    def __init__(self, reason: str) -> None:
        super().__init__(
            f"{reason} This caller may run only trusted documents (GATEWAY_DOCUMENTS_REQUIRED_FOR)."
        )


class PersistedDocuments:
    def __init__(self, settings: Settings) -> None:
        self.manifests = Manifests(settings.documents)
        self._restricted = {_CALLERS[name] for name in settings.documents_required_for}
        self._automatic: BoundedCache[str] = BoundedCache(
            settings.plan_cache_size, settings.plan_cache_bytes // 4
        )

    def text_of(self, given: Parameters, caller: Kind) -> str:
        if given.query is None or given.id is not None or caller in self._restricted:
            return self._look_up(given, restricted=caller in self._restricted)
        return given.query

    def is_trusted(self, given: Parameters) -> bool:
        return given.id in self.manifests.by_id

    def _look_up(self, given: Parameters, *, restricted: bool) -> str:
        id, query = given.id, given.query
        if id is None and query is None:
            raise BadRequest("The request has no `query` or `documentId`.")
        # A client that must send a `query` beside an ID sends an empty one.
        if text := self.manifests.by_id.get(id or ""):
            if not query or definitions_of(query) == definitions_of(text):
                return text
            reason = "`query` is not the text of the trusted document with this ID."
            raise TrustedDocumentRequired(reason) if restricted else BadRequest(reason)
        unknown = f"No manifest has {f'the ID {id[:100]!r}' if id else 'this document'}."
        if restricted:
            if query and (text := self.manifests.by_definitions.get(definitions_of(query))):
                return text
            raise TrustedDocumentRequired(unknown)
        if id is not None and given.is_hash:
            return self._automatic_text(id.lower(), query)
        if not query:
            raise DocumentNotFound(unknown)
        return query

    def _automatic_text(self, digest: str, query: str | None) -> str:
        """A client sends a document once, and its SHA-256 from then on."""
        if not query:
            if (text := self._automatic.get(digest)) is None:
                raise PersistedQueryNotFound
            return text
        if hashlib.sha256(query.encode()).hexdigest() != digest:
            raise BadRequest("`sha256Hash` is not the SHA-256 of `query`, nor an ID in a manifest.")
        self._automatic.put(digest, query, sys.getsizeof(query))
        return query
