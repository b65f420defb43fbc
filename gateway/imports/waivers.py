"""The problems that an import accepts, since it states history that another system has taken.

Any other problem refuses a row, as it would a mutation.
"""

from gateway.billing.coupons import kind as coupons
from gateway.billing.invoices import kind as invoices
from gateway.billing.invoices import numbers, pricing
from gateway.billing.ledger.service import CURRENCY_CHANGED_WITH_BALANCE
from gateway.billing.payment_methods import card_numbers, defaults
from gateway.billing.payment_methods import kind as payment_methods
from gateway.billing.promotion_codes import kind as promotion_codes
from gateway.billing.subscriptions.kind import UNKNOWN_COUPON
from gateway.billing.tax_ids import kind as tax_ids
from gateway.customers.addresses import kind as addresses
from gateway.customers.identity import TWIN_IN_STRIPE
from gateway.imports.records import ImportRecord
from gateway.test_clocks.kind import DISTANT_TIME
from gateway.writes.ids import FOREIGN_ID
from gateway.writes.problems import Waiver

WAIVED = frozenset(
    {
        CURRENCY_CHANGED_WITH_BALANCE,
        DISTANT_TIME,
        FOREIGN_ID,
        UNKNOWN_COUPON,
        addresses.TOO_MANY,
        coupons.PERCENT_AND_AMOUNT,
        coupons.UNUSED_TERM,
        defaults.NOT_THE_CUSTOMERS,
        defaults.NOT_YET_ATTACHED,
        invoices.UNKNOWN_SUBSCRIPTION,
        numbers.NUMBER_USED,
        numbers.SHARED_WITH_STRIPE,
        card_numbers.SHORT_NUMBER,
        payment_methods.INCOMPLETE_DETAILS,
        promotion_codes.BEYOND_ITS_COUPON,
        promotion_codes.INCOMPLETE_MINIMUM,
        promotion_codes.SPELT_ALIKE,
        tax_ids.FAILS_ITS_CHECK,
        tax_ids.HELD_TWICE,
        tax_ids.TOO_MANY,
    }
)
# In a spreadsheet, a prefix that is taken is a mistake to fix.
_IF_LENIENT = WAIVED | {numbers.PREFIX_TAKEN}
# What an earlier release stored must come back from its export.
_IF_EXPORT = _IF_LENIENT | {pricing.TOO_LARGE, numbers.TWICE_IN_STRIPE, TWIN_IN_STRIPE}


def waived_for(record: ImportRecord) -> frozenset[Waiver]:
    return _IF_EXPORT if record.is_export else _IF_LENIENT if record.lenient else WAIVED
