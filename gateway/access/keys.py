"""API keys. Only a digest of each secret is stored."""

import hashlib
import time
from collections.abc import Iterable

from gateway.access.principal import Kind, Principal
from gateway.access.scopes import Scope, held
from gateway.access.tables import ApiKey, CustomerToken
from gateway.backend import Backend
from gateway.errors import BadInput, Unauthenticated
from gateway.storage.conditions import AnyOf, Compare, Equal, In
from gateway.storage.database import Transaction
from gateway.storage.statements import Select
from gateway.text import random_base62

NAME_LENGTH = 100
# How long a process trusts a key without asking again, and so how long a revoked one can last.
TRUST_SECONDS = 2.0


def digest_of(secret: str) -> str:
    # A secret holds 190 random bits, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def _actor(key: ApiKey) -> str:
    return f"key:{key.id}"


def _refused(key: ApiKey | None) -> Unauthenticated:
    cause = f"revoked key {key.id}" if key else "unknown key"
    return Unauthenticated("The API key is unknown or revoked.", cause=cause)


async def create_key(backend: Backend, name: str, scopes: Iterable[Scope], *, live: bool) -> str:
    """Store a new key and return its secret."""
    if not name.strip() or len(name) > NAME_LENGTH or not name.isprintable():
        raise BadInput(f"A key's name takes 1 to {NAME_LENGTH} printable characters.")
    secret = f"gw_{'live' if live else 'test'}_{random_base62(32)}"
    now = backend.clock()
    async with backend.database.transaction() as transaction:
        transaction.insert(
            ApiKey(
                id=ApiKey.prefixes[0] + random_base62(14),
                livemode=live,
                created=now,
                updated=now,
                name=name,
                digest=digest_of(secret),
                scopes=sorted(set(scopes)),
            )
        )
    return secret


async def list_keys(backend: Backend, *, live: bool) -> list[ApiKey]:
    return await backend.database.select(Select(ApiKey, Equal(livemode=live), order=("seq",)))


async def revoke_key(backend: Backend, reference: str, *, live: bool) -> ApiKey:
    """Revoke by ID or secret in either mode, or by name in this one."""
    named = Equal(name=reference, livemode=live, revoked_at=None)
    wanted = AnyOf([Equal(id=reference), Equal(digest=digest_of(reference)), named])
    async with backend.database.transaction() as transaction:
        keys = await transaction.select_locked(Select(ApiKey, wanted))
        if not keys:
            mode = "live-mode" if live else "test-mode"
            raise BadInput(f"No key has that ID or secret, and no active {mode} key that name.")
        if len(keys) > 1:
            ids = ", ".join(key.id for key in keys)
            raise BadInput(f"Several keys have that name. Give one of their IDs: {ids}.")
        (key,) = keys
        now = backend.clock()
        unrevoked = Equal(seq=key.seq, revoked_at=None)
        await transaction.update(ApiKey, unrevoked, {"revoked_at": now, "updated": now})
    return key


async def revoke_tokens(backend: Backend, key: ApiKey) -> int:
    """End and count a revoked key's customer tokens, with any whose issuer is not known."""
    issued = AnyOf([Equal(issuer=_actor(key)), Equal(issuer=None)])
    those = Equal(livemode=key.livemode) & issued & Compare("expires_at", ">", backend.clock())
    return await backend.database.transact(lambda tx: tx.delete(CustomerToken, those))


async def hold_unrevoked(transaction: Transaction, caller: Principal) -> None:
    """Refuse a revoked key that is still trusted, and make a revocation wait for the commit."""
    its = Select(ApiKey, Equal(digest=caller.credential))
    for key in await transaction.select_locked(its, shared=True):
        if key.revoked_at:
            raise _refused(key)


class KeyChecker:
    def __init__(self, backend: Backend) -> None:
        self._database = backend.database
        # Holds valid keys only, so no caller can make it grow.
        self._trusted: dict[str, tuple[float, Principal]] = {}

    def trusted(self, secret: bytes) -> Principal | None:
        """Without waiting, if the key was checked a moment ago."""
        trusted = self._trusted.get(hashlib.sha256(secret).hexdigest())
        return trusted[1] if trusted and time.monotonic() < trusted[0] else None

    async def principal(self, secret: str) -> Principal:
        if principal := self.trusted(secret.encode()):
            return principal
        digest, now = digest_of(secret), time.monotonic()
        key = await self._database.first(ApiKey, Equal(digest=digest))
        if key is None or key.revoked_at:
            self._trusted.pop(digest, None)
            raise _refused(key)
        principal = Principal(Kind.KEY, key.livemode, _actor(key), held(key.scopes), digest)
        self._trusted[digest] = (now + TRUST_SECONDS, principal)
        return principal

    async def unrevoked(self, digests: list[str]) -> set[str]:
        active = Select(ApiKey, In("digest", digests) & Equal(revoked_at=None), ("digest",))
        return {key.digest for key in await self._database.select(active)}
