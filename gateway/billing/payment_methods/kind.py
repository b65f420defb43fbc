import re
from collections.abc import Sequence
from functools import partial

from gateway.billing.payment_methods.card_numbers import refuse_card_numbers
from gateway.billing.payment_methods.defaults import clear_default
from gateway.billing.payment_methods.tables import (
    AllowRedisplay,
    CardFunding,
    PaymentMethod,
    SourceFlow,
    SourceState,
)
from gateway.stripe_link.outbox import waiting_targets
from gateway.stripe_link.tables import Action
from gateway.writes.fields import Fields, Integer, Map, ObjectId, Text, Value
from gateway.writes.formats import ADDRESS, CURRENCY, EMAIL, LONG_TEXT, one_of
from gateway.writes.kinds import Erasure, Export, Kind, Origin, changed
from gateway.writes.problems import Code, Path, Skipped, Waiver
from gateway.writes.work import Work

STRIPE_TYPES = """
    card card_present acss_debit affirm afterpay_clearpay alipay alma amazon_pay au_becs_debit
    bacs_debit bancontact billie blik boleto cashapp crypto custom customer_balance eps fpx giropay
    grabpay ideal interac_present kakao_pay klarna konbini kr_card link mb_way mobilepay multibanco
    naver_pay nz_bank_account oxxo p24 pay_by_bank payco paynow paypal payto pix promptpay
    revolut_pay samsung_pay satispay sepa_debit sofort swish twint upi us_bank_account wechat_pay
    zip bizum paypay scalapay sequra sunbit
"""
DIGITAL_RIVER_TYPES = """
    creditCard directDebit googlePay applePay payPal payPalBilling payPalCredit wireTransfer
    customerCredit bPay onlineBanking codJapan klarnaCredit klarnaCreditRecurring bankTransfer msts
    giftCard amazonPay afterPay ccAvenue
"""
_CARD_TYPES = ("card", "creditCard")
BRANDS = [
    "amex", "cartes_bancaires", "diners", "discover", "eftpos_au", "jcb", "link", "mastercard",
    "unionpay", "visa", "unknown",
]  # fmt: skip


def _last_four(text: str) -> str:
    """Exactly four characters."""
    if not re.fullmatch(r"[0-9A-Za-z]{4}", text):
        raise ValueError("Give the last four digits only.")
    return text


_LAST_FOUR = Text(LONG_TEXT, _last_four, required=True)
_SHORT = Text(255)
CARD_CHECKS = Fields(
    dict.fromkeys(("address_line1_check", "address_postal_code_check", "cvc_check"), _SHORT)
)
CARD = Fields(
    {
        "brand": one_of(BRANDS, required=True),
        "last4": _LAST_FOUR,
        "exp_month": Integer(1, 12, required=True),
        "exp_year": Integer(1970, 2999, required=True),
        "funding": Value(CardFunding),
        "checks": CARD_CHECKS,
        **dict.fromkeys(("display_brand", "country", "fingerprint", "network", "wallet"), _SHORT),
    }
)
BANK_ACCOUNT = Fields(
    {
        "last4": _LAST_FOUR,
        **dict.fromkeys(("bank_name", "bank_code", "country", "fingerprint"), _SHORT),
    }
)
BILLING_DETAILS = Fields(
    {"name": Text(LONG_TEXT), "email": EMAIL, "phone": Text(20), "address": ADDRESS}
)
PAYMENT_METHOD_CHANGES = Fields(
    {
        "card": CARD,
        "billing_details": BILLING_DETAILS,
        "allow_redisplay": Value(AllowRedisplay, default=AllowRedisplay.UNSPECIFIED),
        "state": Value(SourceState, default=SourceState.CHARGEABLE),
        "metadata_": Map(),
    },
    screen=refuse_card_numbers,
)
PAYMENT_METHOD = Fields(
    {
        "type": one_of((STRIPE_TYPES + DIGITAL_RIVER_TYPES).split(), required=True),
        "bank_account": BANK_ACCOUNT,
        "flow": Value(SourceFlow, default=SourceFlow.STANDARD),
        "reusable": Value(bool, default=True),
        "amount": Integer(0),
        "currency": CURRENCY,
        "payment_session_id": _SHORT,
        **PAYMENT_METHOD_CHANGES.rules,
    },
    screen=refuse_card_numbers,
)


INCOMPLETE_DETAILS = Waiver("a payment method lacks its card, or its amount or currency")


class PaymentMethodKind(Kind[PaymentMethod]):
    table = PaymentMethod
    owner_columns = ("customer_id", "detached_from")
    erasure = Erasure.REMOVE
    export = Export.ALWAYS
    stripe_name = "payment_method"
    fields = PAYMENT_METHOD.plus(customer_id=ObjectId(), detached_from=ObjectId())
    import_order = 40
    event_prefix = "payment_method"
    event_types = (
        "payment_method.created",
        "payment_method.updated",
        "customer.payment_method_attached",
        "customer.payment_method_detached",
    )

    def events(self, before: PaymentMethod | None, after: PaymentMethod | None) -> Sequence[str]:
        if before and after and before.customer_id != after.customer_id:
            return [f"customer.payment_method_{'attached' if after.customer_id else 'detached'}"]
        return super().events(before, after)

    async def check(
        self, work: Work, before: PaymentMethod | None, record: PaymentMethod, path: Path
    ) -> None:
        if changed(before, record, "type", "card", "reusable", "amount", "currency"):
            check = partial(work.problems.checker(path, Code.REQUIRED), waiver=INCOMPLETE_DETAILS)
            check(record.card or record.type not in _CARD_TYPES, "card", "Describe the card.")
            check(
                record.reusable or record.amount is not None,
                "amount",
                "A single use needs an amount.",
            )
            check(
                record.amount is None or record.currency, "currency", "Give the amount's currency."
            )
        if before is None:
            refuse_card_numbers({"id": record.id}, (), work.problems)

    async def apply_effects(
        self, work: Work, before: PaymentMethod | None, record: PaymentMethod
    ) -> None:
        if not record.customer_id and (former := work.customer(record.detached_from)):
            clear_default(former, record.id)

    async def receive(
        self, work: Work, before: PaymentMethod | None, record: PaymentMethod, origin: Origin
    ) -> None:
        if before and before.detached_from and record.customer_id:
            waiting = await waiting_targets(work, before.detached_from, Action.DETACH)
            if not origin.is_reply or {"id": record.id} in waiting:
                raise Skipped("the payment method is detached here")
        if before and not record.customer_id:
            record.detached_from = before.owner_id or record.detached_from
        elif record.customer_id:
            record.detached_from = None

    async def delete(self, work: Work, record: PaymentMethod) -> None:
        """It is only detached, and stays known as its former customer's."""
        record.customer_id, record.detached_from = None, record.owner_id
        await work.write(record, ())
