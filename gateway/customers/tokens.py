"""Let a customer's own browser in."""

from datetime import timedelta

from gateway.access import tokens
from gateway.customers.accounts import lock_undeleted
from gateway.writes.fields import Integer
from gateway.writes.idempotency import Written
from gateway.writes.work import Work

LIFETIME = Integer(1, 86_400, default=3600)


async def create_token(work: Work, id: str, seconds: int | None) -> Written:
    lifetime = LIFETIME.merge(None, seconds, ("expires_in",), work.problems)
    customer = await lock_undeleted(work, id, ("id",))
    # A credential lives by real time, also on a test clock.
    expires_at = work.now + timedelta(seconds=lifetime)
    token = tokens.issue(work.transaction, work.principal, customer, expires_at)
    return Written(customer, {"token": token, "expires_at": expires_at})
