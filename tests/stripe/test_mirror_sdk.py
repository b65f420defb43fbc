"""What the gateway knows of Stripe, against the SDK's types. A new SDK may need new entries."""

import inspect
from typing import get_args

import pytest
import stripe

from gateway.billing.payment_methods.kind import STRIPE_TYPES
from gateway.billing.tax_ids.types import TYPES
from gateway.stripe.client import API_VERSION

pytest_plugins = ["tests.stripe.mirroring"]

# For each type: the fields that are honoured, those that withhold the next amount, and those with
# no effect on an amount, date or status that the gateway shows. An invoice's totals are Stripe's
# own, so what only leads to them has none.
FIELDS = {
    stripe.Subscription: (
        """billing_cycle_anchor cancel_at cancel_at_period_end canceled_at created currency customer
        days_until_due discounts ended_at items start_date status trial_end""",
        """automatic_tax billing_schedules billing_thresholds default_tax_rates managed_payments
        pause_collection pending_invoice_item_interval pending_update schedule trial_settings""",
        """application application_fee_percent billing_cycle_anchor_config billing_mode
        cancellation_details collection_method customer_account default_payment_method
        default_source description invoice_settings latest_invoice
        next_pending_invoice_item_invoice on_behalf_of payment_settings pending_setup_intent
        presentment_details status_details test_clock transfer_data trial_start""",
    ),
    stripe.SubscriptionItem: (
        "current_period_end current_period_start plan price quantity",
        "billed_until billing_thresholds current_trial discounts tax_rates",
        "created deleted subscription",
    ),
    stripe.Price: (
        "product recurring tax_behavior transform_quantity unit_amount",
        """billing_scheme currency currency_options custom_unit_amount tiers tiers_mode
        unit_amount_decimal""",
        "active created deleted lookup_key nickname type",
    ),
    stripe.Price.Recurring: ("interval interval_count", "usage_type", "meter trial_period_days"),
    stripe.Invoice: (
        """amount_due amount_paid attempt_count created currency customer deleted discounts due_date
        ending_balance lines parent starting_balance status status_transitions subtotal total
        total_discount_amounts total_taxes""",
        "",
        """account_country account_name account_tax_ids amount_overpaid amount_paid_off_stripe
        amount_remaining amount_shipping application attempted auto_advance automatic_tax
        automatically_finalizes_at billing_reason collection_method confirmation_secret
        custom_fields customer_account customer_address customer_email customer_name customer_phone
        customer_shipping customer_tax_exempt customer_tax_ids default_payment_method default_source
        default_tax_rates description effective_at footer from_invoice hosted_invoice_url
        invoice_pdf issuer last_finalization_error latest_revision next_payment_attempt number
        on_behalf_of payment_settings payments period_end period_start
        post_payment_credit_notes_amount pre_payment_credit_notes_amount receipt_number rendering
        shipping_cost shipping_details statement_descriptor status_details subtotal_excluding_tax
        test_clock threshold_reason total_excluding_tax total_pretax_credit_amounts
        webhooks_delivered_at""",
    ),
    stripe.InvoiceLineItem: (
        "amount parent period pricing quantity",
        "",
        """currency description discount_amounts discountable discounts invoice
        pretax_credit_amounts quantity_decimal subscription subtotal taxes""",
    ),
    stripe.Coupon: (
        """amount_off applies_to created currency currency_options deleted duration
        duration_in_months max_redemptions percent_off redeem_by times_redeemed""",
        "",
        "name valid",
    ),
    stripe.Discount: (
        """customer deleted end invoice invoice_item promotion_code source start subscription
        subscription_item""",
        "",
        "checkout_session customer_account",
    ),
    stripe.PromotionCode: (
        "active created customer expires_at max_redemptions promotion restrictions times_redeemed",
        "",
        "code customer_account",
    ),
}
COMMON = {"OBJECT_NAME", "id", "object", "livemode", "metadata"}

LATER = 1_900_000_000
TRIAL = {"status": "trialing", "trial_end": LATER, "billing_cycle_anchor": LATER}
NO_AMOUNT = {"unit_amount": None}
DAILY = {"interval": "day"}
# For each withheld field, changes that make use of it: to the subscription, its item, its price.
WITHHOLDING = [
    ("automatic_tax", {"automatic_tax": {"enabled": True}}, {}, {}),
    ("billing_schedules", {"billing_schedules": [{"key": "year"}]}, {}, {}),
    ("billing_thresholds", {"billing_thresholds": {"amount_gte": 5000}}, {}, {}),
    ("default_tax_rates", {"default_tax_rates": [{"id": "txr_1"}]}, {}, {}),
    ("managed_payments", {"managed_payments": {"enabled": True}}, {}, {}),
    ("pause_collection", {"pause_collection": {"behavior": "void"}}, {}, {}),
    ("pending_invoice_item_interval", {"pending_invoice_item_interval": DAILY}, {}, {}),
    ("pending_update", {"pending_update": {"expires_at": LATER}}, {}, {}),
    ("schedule", {"schedule": "sub_sched_1"}, {}, {}),
    *(
        ("trial_settings", TRIAL | {"trial_settings": {"end_behavior": behavior}}, {}, {})
        for behavior in ({"missing_payment_method": "pause"}, {"billing_cycle_anchor": "unchanged"})
    ),
    ("trial_settings", TRIAL | {"billing_cycle_anchor": LATER + 86_400}, {}, {}),
    ("billed_until", {}, {"billed_until": LATER}, {}),
    ("billing_thresholds", {}, {"billing_thresholds": {"usage_gte": 5}}, {}),
    ("current_trial", {}, {"current_trial": {"end_date": LATER}}, {}),
    ("discounts", {}, {"discounts": ["di_1"]}, {}),
    ("tax_rates", {}, {"tax_rates": [{"id": "txr_1"}]}, {}),
    ("billing_scheme tiers tiers_mode", {}, {}, NO_AMOUNT | {"billing_scheme": "tiered"}),
    ("currency currency_options", {"currency": "eur"}, {}, {"currency": "usd"}),
    ("custom_unit_amount", {}, {}, NO_AMOUNT | {"custom_unit_amount": {"preset": 5}}),
    ("unit_amount_decimal", {}, {}, NO_AMOUNT | {"unit_amount_decimal": "0.5"}),
    ("usage_type", {}, {"quantity": None}, {"recurring": {"usage_type": "metered"}}),
]  # fmt: skip


def literals(cls, name):
    """The SDK types an enum as its known values, or any other string."""
    hint = inspect.get_annotations(cls)[name]
    return {
        value
        for each in get_args(hint)
        for value in ([each] if type(each) is str else get_args(each))
    }


def test_the_pinned_version_is_the_sdks():
    assert stripe.api_version == API_VERSION


def test_the_types_of_tax_ids_and_payment_methods_are_the_sdks():
    assert set(TYPES) == literals(stripe.TaxId, "type") - {"unknown"}
    assert set(STRIPE_TYPES.split()) == literals(stripe.PaymentMethod, "type")


def test_mutations_take_the_newer_types_and_short_prefixes(api):
    id = api.create(invoicePrefix="A")
    assert api.update(id, "invoicePrefix", invoicePrefix="A1") == {"invoicePrefix": "A1"}
    for given in (
        {"type": "fr_siren", "value": "552008443"},
        {"type": "pt_nif", "value": "501964843"},
    ):
        assert api.write("taxIdCreate", "type value", customer=id, input=given) == given
    assert api.write("paymentMethodCreate", "type", input={"type": "bizum"}) == {"type": "bizum"}


@pytest.mark.parametrize("cls", FIELDS, ids=lambda cls: cls.__name__)
def test_every_field_is_classed_once(cls):
    classed = " ".join(FIELDS[cls]).split()
    assert sorted(classed) == sorted(inspect.get_annotations(cls).keys() - COMMON)


def test_each_withheld_field_withholds_the_amount(mirror_by, mirrored):
    withheld = {name for _, names, _ in FIELDS.values() for name in names.split()}
    assert {name for names, *_ in WITHHOLDING for name in names.split()} == withheld
    mirror = mirror_by("events")

    def shown(changes, item_changes, price_changes):
        customer = mirrored.customers.create()
        subscription = mirrored.subscriptions.create(customer)
        events = mirrored.webhooks.take("customer.*")
        given = events[-1]["data"]["object"]
        (item,) = given["items"]["data"]
        given |= changes
        item |= {"plan": None, "billed_until": item["current_period_end"]} | item_changes
        item["price"] |= price_changes
        mirror.deliver(events)
        return mirror.upcoming(customer), mirror.read(
            subscription, "items { amount { minorUnits } }"
        )

    assert shown({}, {}, {}) == shown(TRIAL, {}, {}) == (1000, [1000])
    for names, *changes in WITHHOLDING:
        assert shown(*changes) == (None, [0 if changes[-1] else 1000]), names
