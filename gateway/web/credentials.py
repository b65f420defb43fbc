"""From a request's headers to its caller."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Protocol
from urllib.parse import urlsplit

from gateway.access import tokens
from gateway.access.keys import KeyChecker
from gateway.access.principal import ANONYMOUS, Kind, Principal, administrator
from gateway.backend import Backend
from gateway.errors import Unauthenticated, Unavailable
from gateway.settings import LOCAL_NAMES

Headers = Mapping[bytes, bytes]

_DEVELOPER = administrator("dev", livemode=False)


def is_local(url: str) -> bool:
    try:
        return urlsplit(url).hostname in LOCAL_NAMES
    except ValueError:
        return False


def _is_from_this_machine(headers: Headers) -> bool:
    """`Host` stops DNS rebinding, and `Origin` another site's page in the developer's browser."""
    origin = headers.get(b"origin")
    return is_local("//" + headers.get(b"host", b"").decode("latin-1")) and (
        origin is None or is_local(origin.decode("latin-1"))
    )


class Checker(Protocol):
    async def principal(self, secret: str, /) -> Principal: ...

    async def unrevoked(self, credentials: list[str], /) -> set[str]: ...


class Credentials:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._keys = KeyChecker(backend)
        self._checkers: dict[Kind, Checker] = {
            Kind.KEY: self._keys,
            Kind.CUSTOMER: tokens.TokenChecker(backend),
        }
        if backend.settings.jwt_jwks_url:
            from gateway.access.staff import StaffChecker

            self._checkers[Kind.STAFF] = StaffChecker(backend)

    def trusted(self, headers: Headers) -> Principal | None:
        """The caller, if it is known without waiting."""
        authorization = headers.get(b"authorization", b"")
        return self._keys.trusted(authorization[7:]) if authorization[:7] == b"Bearer " else None

    async def caller(self, headers: Headers) -> Principal:
        authorization = headers.get(b"authorization", b"").decode("latin-1")
        if authorization:
            scheme, _, secret = authorization.partition(" ")
            if scheme.lower() != "bearer" or not (secret := secret.strip()):
                raise Unauthenticated(
                    "Send the credential as `Authorization: Bearer <credential>`.",
                    cause="no Bearer scheme" if scheme.lower() != "bearer" else "empty credential",
                )
            return await self._checker(secret).principal(secret)
        if self._backend.dev and _is_from_this_machine(headers):
            return _DEVELOPER
        if not self._backend.settings.public_introspection:
            raise Unauthenticated.for_no_credential()
        return ANONYMOUS

    def _checker(self, secret: str) -> Checker:
        if secret.count(".") != 2:
            return self._checkers[Kind.CUSTOMER if secret.startswith(tokens.PREFIX) else Kind.KEY]
        if Kind.STAFF not in self._checkers:
            raise Unauthenticated(
                "This gateway takes no JWTs; see GATEWAY_JWT_JWKS_URL.", cause="JWTs not set up"
            )
        return self._checkers[Kind.STAFF]

    async def ended(self, principals: set[Principal]) -> set[Principal]:
        """Those that have expired or been revoked, found with one statement for each kind."""
        now = self._backend.clock()
        ended = {each for each in principals if each.expires_at and each.expires_at <= now}
        for kind, checker in self._checkers.items():
            if held := [each for each in principals if each.kind is kind]:
                with suppress(Unavailable):
                    valid = await checker.unrevoked(list({each.credential for each in held}))
                    ended.update(each for each in held if each.credential not in valid)
        return ended
