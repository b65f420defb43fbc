"""Random updates equal a plain model of the one rule for updates."""

from hypothesis import given
from hypothesis import strategies as st

SELECTION = """version name phone taxExempt preferredLocales metadata address { city line1 }
  shipping { name phone address { city line1 } }
  invoiceSettings { footer customFields { name value } renderingOptions { template } }"""
BLANKS = {
    "address": {"city": None, "line1": None},
    "shipping": {"name": None, "phone": None, "address": None},
    "renderingOptions": {"template": None},
}
DEFAULTS = {
    "taxExempt": "NONE",
    "preferredLocales": [],
    "metadata": {},
    "customFields": [],
    "invoiceSettings": {"footer": None, "customFields": [], "renderingOptions": None},
}


def some(**fields):
    return st.fixed_dictionaries({}, optional={k: st.none() | v for k, v in fields.items()})


text = st.sampled_from(["", "a", "b", "é"])
address = some(city=text, line1=text)
updates = some(
    name=text,
    phone=text,
    taxExempt=st.sampled_from(["NONE", "EXEMPT"]),
    preferredLocales=st.lists(st.sampled_from(["en", "de-CH"]), max_size=2),
    metadata=st.dictionaries(st.sampled_from("xyz"), st.none() | text),
    address=address,
    shipping=some(name=text, phone=text, address=address),
    invoiceSettings=some(
        footer=text,
        customFields=st.lists(st.just({"name": "n", "value": "v"}), max_size=2),
        renderingOptions=some(template=text),
    ),
)


def merged(name, old, change):
    if change is None or change == "":
        return DEFAULTS.get(name)
    if name == "metadata":
        return {key: value for key, value in (old | change).items() if value}
    if not isinstance(change, dict):
        return change
    base = old or BLANKS[name]
    result = base | {key: merged(key, base[key], value) for key, value in change.items()}
    return None if result == BLANKS.get(name) else result


@given(sequence=st.lists(updates, min_size=2, max_size=6))
def test_updates_follow_the_model(api, sequence):
    id = api.create()
    model = api.customer(id, SELECTION)
    for update in sequence:
        expected = merged("customer", model, update)
        shipping = expected["shipping"]
        valid = shipping is None or bool(shipping["name"] and shipping["address"])
        outcome = api.attempt("customerUpdate", id=id, input=update)
        assert (outcome["userErrors"] == []) == valid
        if valid and expected != model:
            model = expected | {"version": model["version"] + 1}
        assert api.customer(id, SELECTION) == model
