"""JWTs from the company's identity provider."""

from datetime import UTC, datetime, timedelta
from typing import Any

import jwt

from gateway.access.jwks import SigningKeys
from gateway.access.principal import Kind, Principal
from gateway.access.scopes import held
from gateway.backend import Backend
from gateway.errors import Unauthenticated

# Asymmetric only: with HMAC among them, the public key would serve as a secret.
ALGORITHMS = [
    "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA",
]  # fmt: skip
# The provider's clock may be ahead. Expiry gets no such allowance.
EARLY_BY = timedelta(minutes=1)


def _refused(reason: object) -> Unauthenticated:
    return Unauthenticated(f"The JWT is refused: {str(reason).rstrip('.')}.")


def _time(claims: dict[str, Any], name: str) -> datetime:
    try:
        return datetime.fromtimestamp(claims.get(name, 0), UTC)
    except (TypeError, ValueError, OverflowError, OSError):
        raise _refused(f"`{name}` is not a time") from None


def _granted(claims: dict[str, Any], name: str) -> list[str]:
    """The claim of this name, or else at this dotted path: a list, or words with spaces."""
    found: Any = claims
    for step in [name] if name in claims else name.split("."):
        found = found.get(step) if isinstance(found, dict) else None
    if isinstance(found, str):
        return found.split()
    return [each for each in found if isinstance(each, str)] if isinstance(found, list) else []


class StaffChecker:
    def __init__(self, backend: Backend) -> None:
        self._settings = backend.settings
        self._clock = backend.clock
        self._keys = SigningKeys(backend.settings.jwt_jwks_url, backend.clock)

    async def principal(self, token: str) -> Principal:
        try:
            key_id, claims = await self._verify(token)
        except (jwt.PyJWTError, TypeError, ValueError) as error:
            raise _refused(error) from None
        now, expires_at, subject = self._clock(), _time(claims, "exp"), claims["sub"]
        if expires_at <= now:
            raise _refused("it has expired")
        if _time(claims, "nbf") > now + EARLY_BY:
            raise _refused("it is not valid yet")
        if not 0 < len(subject) <= 255 or not subject.isprintable():
            raise _refused("`sub` must have 1 to 255 printable characters")
        scopes = held(_granted(claims, self._settings.jwt_scope_claim))
        livemode = self._settings.jwt_mode == "live"
        return Principal(Kind.STAFF, livemode, subject, scopes, key_id, expires_at)

    async def _verify(self, token: str) -> tuple[str, dict[str, Any]]:
        header = jwt.get_unverified_header(token)
        if header.get("alg") not in ALGORITHMS:
            raise _refused(f"its algorithm is none of {', '.join(ALGORITHMS)}")
        key_id = header.get("kid", "")
        key = await self._keys.find(key_id)
        if key is None:
            raise _refused("the identity provider publishes no such key")
        return key_id, jwt.decode(
            token,
            key.key,
            ALGORITHMS,
            issuer=self._settings.jwt_issuer,
            audience=self._settings.jwt_audience,
            # Times are checked against the gateway's own clock.
            options={
                "require": ["exp", "sub"],
                "verify_exp": False,
                "verify_nbf": False,
                "verify_iat": False,
            },
        )

    async def unrevoked(self, key_ids: list[str]) -> set[str]:
        return self._keys.known().keys() & key_ids
