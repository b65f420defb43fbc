"""Recorded Stripe customers, where the folder that SAMPLES names is at hand."""

import json
import os
from pathlib import Path

import pytest

from gateway.text import camel_case

ADDRESS = "address { city country line1 line2 postalCode state }"
SELECTION = f"""id name email phone description balance currency invoicePrefix nextInvoiceSequence
  metadata preferredLocales taxExempt {ADDRESS} shipping {{ name phone {ADDRESS} }}
  invoiceSettings {{ footer customFields {{ name value }} }}"""


@pytest.fixture
def samples():
    return Path(os.environ["SAMPLES"])


def camel_keys(value):
    if isinstance(value, dict):
        return {camel_case(k): v if k == "metadata" else camel_keys(v) for k, v in value.items()}
    return value


def test_recorded_customers_read_back_and_are_found_by_email(api, samples):
    lines = (samples / "public/pay-rails-recorded/customers.jsonl").read_text().splitlines()
    recorded = [camel_keys(json.loads(line)) for line in lines]
    assert len(recorded) == 40
    written = api.write("customerCreate", SELECTION, input={}).keys() - {"id"}
    for customer in recorded:
        given = {name: customer[name] for name in written}
        settings = customer["invoiceSettings"]
        given["taxExempt"] = customer["taxExempt"].upper()
        given["invoiceSettings"] = {
            "footer": settings["footer"],
            "customFields": settings["customFields"] or [],
        }
        api.write("customerCreate", id=customer["id"], input=given)
        assert api.customer(customer["id"], SELECTION) == given | {"id": customer["id"]}
    for email in {customer["email"] for customer in recorded} - {None}:
        found = api.query("customers", "nodes { id }", email=email, first=100)["nodes"]
        assert [node["id"] for node in reversed(found)] == [
            customer["id"] for customer in recorded if customer["email"] == email
        ]
