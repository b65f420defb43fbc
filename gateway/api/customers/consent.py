"""Marketing consent."""

from datetime import datetime

from gateway.api.declare import Input, describe_enum, field, input_type, object_type
from gateway.api.permissions import ANY_CALLER
from gateway.customers.consent import CHANNELS, NO_CONSENT
from gateway.customers.tables import ConsentState
from gateway.execution.sources import Derived
from gateway.storage.records import Json

describe_enum(
    ConsentState,
    "Whether a customer has agreed to marketing.",
    NOT_SUBSCRIBED="It has not agreed, or not for its present email or phone.",
    PENDING="It has agreed, and has yet to confirm that.",
    SUBSCRIBED="It has agreed.",
    UNSUBSCRIBED="It has opted out.",
)


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def each_channel(stored: Json | None) -> Json:
    return {channel: (stored or {}).get(channel) or NO_CONSENT for channel in CHANNELS}


@object_type("A customer's consent to marketing by one channel.", ANY_CALLER)
class Consent:
    state: ConsentState = field("Whether it has agreed.")
    changed_at: datetime | None = field("When the state was set.", Derived(_time, "changed_at"))
    source: str | None = field("Where it was given or withdrawn, such as `checkout`.")


@object_type("A customer's consent to marketing.", ANY_CALLER)
class MarketingConsent:
    email: Consent = field("By email. Changing the email resets it.")
    sms: Consent = field("By text message. Changing the phone number resets it.")


@input_type("A consent, which replaces the earlier one whole.")
class ConsentInput(Input):
    state: ConsentState = field("Whether it has agreed.")
    changed_at: datetime | None = field("When it said so; now by default.")
    source: str | None = field("Where it said so, in at most 255 characters.")


@input_type("Changes to the marketing consent. Null resets a channel.")
class MarketingConsentInput(Input):
    email: ConsentInput | None = field("For the email that the customer has after this write.")
    sms: ConsentInput | None = field("For the phone number that it has after this write.")
