"""Payment methods and sources. Only what is needed to show one is kept."""

import re
from collections.abc import Iterator
from typing import Any

from stdnum import luhn

from gateway.access.scopes import Scope
from gateway.billing.payment_methods.tables import (
    AllowRedisplay,
    CardFunding,
    PaymentMethod,
    SourceFlow,
    SourceState,
)
from gateway.customers.accounts import account, owned
from gateway.customers.tables import Customer
from gateway.storage.conditions import Equal
from gateway.text import digits
from gateway.writes.fields import Changes, Fields, Integer, Map, Text, Value, check_text
from gateway.writes.formats import ADDRESS, CURRENCY, EMAIL, LONG_TEXT, one_of
from gateway.writes.ids import claim_id
from gateway.writes.problems import INPUT, Code, Path, Problems
from gateway.writes.work import Work

STRIPE_TYPES = """
    card card_present acss_debit affirm afterpay_clearpay alipay alma amazon_pay au_becs_debit
    bacs_debit bancontact billie blik boleto cashapp crypto custom customer_balance eps fpx giropay
    grabpay ideal interac_present kakao_pay klarna konbini kr_card link mb_way mobilepay multibanco
    naver_pay nz_bank_account oxxo p24 pay_by_bank payco paynow paypal payto pix promptpay
    revolut_pay samsung_pay satispay sepa_debit sofort swish twint upi us_bank_account wechat_pay
    zip
"""
DIGITAL_RIVER_TYPES = """
    creditCard directDebit googlePay applePay payPal payPalBilling payPalCredit wireTransfer
    customerCredit bPay onlineBanking codJapan klarnaCredit klarnaCreditRecurring bankTransfer msts
    giftCard amazonPay afterPay ccAvenue
"""
_CARD_TYPES = ("card", "creditCard")
_SPENT = (SourceState.CONSUMED, SourceState.CANCELLED, SourceState.FAILED)
BRANDS = [
    "amex", "cartes_bancaires", "diners", "discover", "eftpos_au", "jcb", "link", "mastercard",
    "unionpay", "visa", "unknown",
]  # fmt: skip
_DIGIT_RUN = re.compile(r"(?<![+\d])[2-6](?:[ .-]?\d){12,}")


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
    }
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
    }
)


def has_card_number(text: str) -> bool:
    """Whether a run of digits starts with a card number; an expiry date may follow it."""
    for run in _DIGIT_RUN.findall(text):
        groups = re.split(r"[ .-]", run)
        starts = (digits("".join(groups[:count])) for count in range(1, min(len(groups), 19) + 1))
        if any(13 <= len(start) <= 19 and luhn.is_valid(start) for start in starts):
            return True
    return False


def _texts(value: Any, path: Path) -> Iterator[tuple[Path, str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, dict):
        for name, item in value.items():
            # A map's key may itself be the number, and so must stay out of the error's path.
            is_map = path[-1:] == ("metadata_",)
            yield from _texts(
                f"{name}={item}" if is_map else item, path if is_map else (*path, name)
            )


def refuse_card_numbers(id: str, given: Changes, at: Path, problems: Problems) -> None:
    for path, text in (*_texts(given, at), (("id",), id)):
        if has_card_number(text):
            problems.add(Code.INVALID, path, "Remove the card number; only last4 is kept.")
    problems.refuse_any()


def _edit(work: Work, method: PaymentMethod, rules: Fields, given: Changes) -> None:
    refuse_card_numbers(method.id, given, INPUT, work.problems)
    rules.apply(method, given, INPUT, work.problems)
    check = work.problems.checker(INPUT, Code.REQUIRED)
    check(method.card or method.type not in _CARD_TYPES, "card", "Describe the card.")
    check(method.reusable or method.amount is not None, "amount", "A single use needs an amount.")
    check(method.amount is None or method.currency, "currency", "Give the amount's currency.")


async def create(work: Work, given: Changes, id: str | None) -> PaymentMethod:
    method = work.new(PaymentMethod)
    await claim_id(work, method, id)
    _edit(work, method, PAYMENT_METHOD, given)
    work.insert(method, "payment_method.created")
    return method


async def update(work: Work, id: str, given: Changes) -> PaymentMethod:
    async with owned(work, PaymentMethod, id) as (_, method):
        state = method.state
        if method.detached_from:
            work.problems.refuse(Code.INVALID_STATE, ("id",), "This payment method is detached.")
        _edit(work, method, PAYMENT_METHOD_CHANGES, given)
        check = work.problems.checker(INPUT, Code.INVALID_STATE)
        check(state not in _SPENT or method.state == state, "state", f"{state} is final.")
        await work.save(method, "payment_method.updated")
    return method


async def attach(work: Work, id: str, customer_id: str) -> PaymentMethod:
    async with account(work, customer_id, ("customer",)) as customer:
        await attach_to(work, customer, id, ("id",))
    return await work.lock(PaymentMethod, id, ("id",))


async def attach_to(work: Work, customer: Customer, id: str, path: Path) -> None:
    if not check_text(id, 255, path, work.problems):
        return
    found = await work.lock_all(PaymentMethod, Equal(id=id))
    if not found:
        work.problems.add(Code.NOT_FOUND, path, "There is no payment method with this ID.")
    elif found[0].customer_id == customer.id:
        return
    elif found[0].owner_id or found[0].state in _SPENT:
        message = "This payment method is another customer's, detached or spent. Create a new one."
        work.problems.add(Code.INVALID_STATE, path, message)
    else:
        found[0].customer_id = customer.id
        await work.adopt_history(found[0])
        await work.save(found[0], "customer.payment_method_attached")


async def detach(work: Work, id: str) -> PaymentMethod:
    async with owned(work, PaymentMethod, id) as (customer, method):
        if customer is None or method.customer_id is None:
            work.problems.refuse(
                Code.INVALID_STATE, ("id",), "This payment method is not attached."
            )
        method.customer_id, method.detached_from = None, customer.id
        await work.save(method, "customer.payment_method_detached")
        if customer.default_source_id == id:
            customer.default_source_id = None
        if customer.invoice_settings["default_payment_method_id"] == id:
            set_invoice_default(customer, None)
    return method


def set_invoice_default(customer: Customer, id: str | None) -> None:
    customer.invoice_settings = customer.invoice_settings | {"default_payment_method_id": id}


async def apply_defaults(work: Work, customer: Customer, given: Changes) -> None:
    """Act on a customer input's `source`, `default_source` and `default_payment_method`."""

    async def theirs(id: str | None, *path: str) -> str | None:
        if id and check_text(id, 255, (*INPUT, *path), work.problems):
            found = await work.lock_all(PaymentMethod, Equal(id=id))
            if not found or found[0].customer_id != customer.id:
                code = Code.INVALID if found else Code.NOT_FOUND
                work.problems.add(code, (*INPUT, *path), "Attach it to this customer first.")
        return id or None

    if "source" in given:
        if given["source"]:
            await attach_to(work, customer, given["source"], (*INPUT, "source"))
        customer.default_source_id = given["source"] or None
    if "default_source" in given:
        customer.default_source_id = await theirs(given["default_source"], "default_source")
    settings, name = given.get("invoice_settings", {}), "default_payment_method"
    if settings is None:
        # A caller who may not choose the default may not clear it this way either.
        if Scope.BILLING_WRITE in work.principal.scopes:
            set_invoice_default(customer, None)
    elif name in settings:
        set_invoice_default(customer, await theirs(settings[name], "invoice_settings", name))
