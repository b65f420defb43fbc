"""From a request's headers to its caller."""

from collections.abc import Mapping
from urllib.parse import urlsplit

from gateway.access.keys import KeyChecker
from gateway.access.principal import ANONYMOUS, Principal, administrator
from gateway.backend import Backend
from gateway.errors import Unauthenticated

Headers = Mapping[bytes, bytes]

_DEVELOPER = administrator("dev", livemode=False)
_LOCAL_NAMES = ("localhost", "127.0.0.1", "::1")


def is_local(url: str) -> bool:
    try:
        return urlsplit(url).hostname in _LOCAL_NAMES
    except ValueError:
        return False


def _is_from_this_machine(headers: Headers) -> bool:
    """`Host` stops DNS rebinding, and `Origin` another site's page in the developer's browser."""
    origin = headers.get(b"origin")
    return is_local("//" + headers.get(b"host", b"").decode("latin-1")) and (
        origin is None or is_local(origin.decode("latin-1"))
    )


class Credentials:
    def __init__(self, backend: Backend, *, dev: bool) -> None:
        self._dev = dev
        self._public_introspection = backend.settings.public_introspection
        self._keys = KeyChecker(backend)

    async def caller(self, headers: Headers) -> Principal:
        authorization = headers.get(b"authorization", b"").decode("latin-1")
        if authorization:
            scheme, _, credential = authorization.partition(" ")
            if scheme.lower() != "bearer" or not credential.strip():
                raise Unauthenticated(
                    "Send the credential as `Authorization: Bearer <credential>`."
                )
            return await self._keys.principal(credential.strip())
        if self._dev and _is_from_this_machine(headers):
            return _DEVELOPER
        if not self._public_introspection:
            raise Unauthenticated.for_no_credential()
        return ANONYMOUS
