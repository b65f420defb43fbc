"""The exported tables and their enums, for reading with a SQLModel `Session`. See docs/sql.md."""

from typing import TYPE_CHECKING, Any

from gateway.storage.orm import ReadOnlyError as ReadOnlyError

if TYPE_CHECKING:
    # A type checker cannot see derived classes, so it gets the declarations that they come from.
    from gateway.billing.coupons.tables import Coupon as Coupon
    from gateway.billing.coupons.tables import CouponDuration as CouponDuration
    from gateway.billing.discounts.tables import Discount as Discount
    from gateway.billing.invoices.tables import Invoice as Invoice
    from gateway.billing.invoices.tables import InvoiceStatus as InvoiceStatus
    from gateway.billing.ledger.tables import BalanceTransaction as BalanceTransaction
    from gateway.billing.payment_methods.tables import AllowRedisplay as AllowRedisplay
    from gateway.billing.payment_methods.tables import PaymentMethod as PaymentMethod
    from gateway.billing.payment_methods.tables import SourceFlow as SourceFlow
    from gateway.billing.payment_methods.tables import SourceState as SourceState
    from gateway.billing.promotion_codes.tables import PromotionCode as PromotionCode
    from gateway.billing.subscriptions.tables import BillingInterval as BillingInterval
    from gateway.billing.subscriptions.tables import Subscription as Subscription
    from gateway.billing.subscriptions.tables import SubscriptionManager as SubscriptionManager
    from gateway.billing.subscriptions.tables import SubscriptionStatus as SubscriptionStatus
    from gateway.billing.tax_ids.tables import TaxId as TaxId
    from gateway.customers.addresses.tables import SavedAddress as SavedAddress
    from gateway.customers.tables import Customer as Customer
    from gateway.customers.tables import CustomerType as CustomerType
    from gateway.customers.tables import TaxExempt as TaxExempt
    from gateway.events.tables import Event as Event
    from gateway.test_clocks.tables import TestClock as TestClock

    def __getattr__(name: str) -> Any:
        """A kind that is not named above still imports, without types."""

else:

    def _derive() -> dict[str, Any]:
        # Imported here, so that the unmapped `Event` is never one of this module's names.
        from gateway.events.tables import Event
        from gateway.storage.orm import enums_of, mapped_class
        from gateway.writes.kinds import exported_kinds

        declared = [*(kind.table for kind in exported_kinds()), Event]
        tables = [mapped_class(model, __name__) for model in declared]
        enums = [enum for table in tables for enum in enums_of(table).values()]
        return {each.__name__: each for each in (*tables, *enums)}

    _derived = _derive()
    globals().update(_derived)
    __all__ = ["ReadOnlyError", *_derived]
