"""Let a customer's own browser in."""

from datetime import timedelta

from gateway.access import tokens
from gateway.rules.fields import Integer
from gateway.rules.idempotency import Written
from gateway.rules.problems import Code
from gateway.rules.work import Work
from gateway.storage.tables import Customer

LIFETIME = Integer(1, 86_400, default=3600)


async def create_token(work: Work, id: str, seconds: int | None) -> Written:
    lifetime = LIFETIME.merge(None, seconds, ("expires_in",), work.problems)
    customer = await work.lock(Customer, id, ("id",))
    if customer.deleted_at:
        work.problems.add(Code.INVALID_STATE, ("id",), "The customer is deleted. Restore it first.")
    # Not `work.now`: a credential lives by real time, also on a test clock.
    expires_at = work.backend.clock() + timedelta(seconds=lifetime)
    token = tokens.issue(work.transaction, work.principal, customer, expires_at)
    return Written(customer, {"token": token, "expires_at": expires_at})
