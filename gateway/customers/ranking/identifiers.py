"""Find customers by a number or code that is theirs, or that of something they own."""

import re
from collections.abc import AsyncIterator

from gateway.access.principal import Principal
from gateway.billing.invoices.tables import Invoice
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.finding import LISTED
from gateway.customers.ranking.relevance import Relevance
from gateway.customers.spellings import compact
from gateway.customers.tables import Customer
from gateway.storage.conditions import Condition, Equal, In, Present
from gateway.storage.database import Reader
from gateway.storage.records import Object
from gateway.storage.statements import Select

_MOST = 200
_SHARED = 0.9  # many customers may have it, so it ranks as a whole word does
_LAST_FOUR = re.compile(r"[\W_x]*([0-9]{4})", re.IGNORECASE)


async def by_identifier(
    reader: Reader, principal: Principal, text: str
) -> AsyncIterator[tuple[str, Relevance]]:
    if not re.search(r"\d", text):
        return
    places: list[tuple[type[Object], Condition, Relevance]] = [
        (
            Customer,
            Equal(postal_compact=compact(text)) & LISTED,
            Relevance(_SHARED, "same postal code"),
        ),
        (TaxId, Equal(value_key=compact(text)), Relevance(1, "same tax ID")),
        (Invoice, In("number", [text, text.upper()]), Relevance(1, "same invoice number")),
    ]
    if card := _LAST_FOUR.fullmatch(text):
        ending = Relevance(_SHARED, "same last four digits of a card")
        places.append((PaymentMethod, Equal(card_last4=card[1]), ending))
    for model, where, relevance in places:
        if principal.may_read(model):
            owner = "id" if model is Customer else "customer_id"
            those = principal.sees(model) & where & Present(owner)
            for row in await reader.select(Select(model, those, (owner,), ("seq",), True, _MOST)):
                yield vars(row)[owner], relevance
