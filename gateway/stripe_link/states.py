"""Where a customer stands with Stripe, by its outbox."""

from collections.abc import Sequence

from gateway.storage.conditions import Compare, Condition, Equal, ListedIn, Not, Present
from gateway.storage.records import Json
from gateway.stripe_link.fields import name_in_schema
from gateway.stripe_link.tables import Action, OutboxEntry, StripeLinkState

# A refresh sends nothing, so it leaves a customer in sync.
UNSENT = Compare("action", "<>", Action.REFRESH)
_LISTS = {
    Action.ADD_TAX_ID: "taxIds",
    Action.REMOVE_TAX_ID: "taxIds",
    Action.DETACH: "paymentMethods",
    Action.CANCEL: "subscriptions",
}


def link_of(stripe_id: str | None, unsent: Sequence[OutboxEntry]) -> Json | None:
    if not stripe_id and not unsent:
        return None
    refusals = [each.error for each in unsent if each.failed]
    names = [name_in_schema(field) for each in unsent for field in each.fields]
    names += [_LISTS[each.action] for each in unsent if each.action in _LISTS]
    waiting = StripeLinkState.PENDING if unsent else StripeLinkState.IN_SYNC
    return {
        "customer_id": stripe_id,
        "state": StripeLinkState.FAILED if refusals else waiting,
        "pending_fields": sorted(set(names)),
        "error": refusals[0] if refusals else None,
    }


def in_state(state: StripeLinkState, mode: Condition) -> Condition:
    def has(those: Condition) -> Condition:
        return ListedIn("id", OutboxEntry, "customer_id", mode & those)

    if state == StripeLinkState.IN_SYNC:
        return Present("stripe_id") & Not(has(UNSENT))
    failed = has(Equal(failed=True))
    return failed if state == StripeLinkState.FAILED else has(UNSENT) & Not(failed)
