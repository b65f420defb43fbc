"""What is Stripe's to change."""

from gateway.billing.tables import BillingObject
from gateway.customers.tables import Customer
from gateway.writes.problems import Code, Path
from gateway.writes.work import Work


def is_stripes(work: Work, record: Customer | BillingObject) -> bool:
    """With no key or secret, the team has left Stripe and owns all that it imported."""
    return bool(record.stripe_id) and work.backend.settings.follows_stripe(work.livemode)


def is_written_through(work: Work, record: Customer | BillingObject) -> bool:
    return bool(record.stripe_id) and work.backend.settings.writes_to_stripe(work.livemode)


def refuse_if_stripes(work: Work, record: Customer | BillingObject, path: Path, what: str) -> None:
    """For a change that cannot be sent, and that Stripe's next event would undo."""
    if is_written_through(work, record):
        message = f"Stripe manages {what}. Make this change in Stripe's Dashboard or API."
        work.problems.refuse(Code.INVALID_STATE, path, message)
