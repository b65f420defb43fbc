"""Which field each column of a table holds, going by its header."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from gateway.customers.tables import Customer
from gateway.imports.readers.options import Unreadable
from gateway.text import fold, loosen
from gateway.writes.fields import Fields, Map, Rule, Text, Value
from gateway.writes.kinds import kind_of
from gateway.writes.problems import MapKey, Path

ERROR_COLUMN = "import_error"  # of a rejects file
LEFT_OUT: Path = ()


def _leaves(rules: Fields, path: Path = ()) -> Iterator[tuple[Path, Rule]]:
    for name, rule in rules.rules.items():
        yield (*path, name), rule
        if isinstance(rule, Fields):
            yield from _leaves(rule, (*path, name))


CUSTOMER_FIELDS = dict(_leaves(kind_of(Customer).fields))
FIELDS: dict[Path, Rule] = {
    **CUSTOMER_FIELDS,
    **{(name,): Text(255) for name in ("id", "own_id", "first_name", "last_name", "tax_id")},
    **{(name,): Value(datetime) for name in ("created", "deleted_at")},
    **{(name,): Value(bool) for name in ("livemode", "deleted")},
}


def header_for(path: Path) -> str:
    return "_".join(str(step).rstrip("_") for step in path)


def simplified(header: str) -> str:
    return re.sub(r"[\W_]+", "", loosen(fold(unicodedata.normalize("NFKC", header))))


# Where a file has several for one field, the first that is filled counts.
_ADDRESS_WORDS = {
    "line1": "line1 address1 street streetaddress street1 addressline1",
    "line2": "line2 address2 street2 addressline2",
    "city": "city town",
    "state": "provincecode statecode state province region stateprovince",
    "postal_code": "postalcode zip zipcode postcode zippostalcode",
    "country": "countrycode country",
}
_WORDS: dict[Path, str] = {
    ("own_id",): "id customerid stripeid stripecustomerid customernumber customerno externalid",
    ("name",): "name fullname customername",
    ("first_name",): "firstname givenname forename",
    ("last_name",): "lastname surname familyname",
    ("business_name",): "company companyname defaultaddresscompany organization organisation",
    ("email",): "emailaddress customeremail mail",
    ("phone",): "phonenumber telephone tel mobile mobilephone defaultaddressphone",
    ("description",): "note notes",
    ("created",): "createdutc createdat createdatutc createdon createddate datecreated createdtime",
    ("balance",): "accountbalance",
    ("preferred_locales",): "locale",
    ("marketing_consent", "email", "state"): "acceptsemailmarketing acceptsmarketing",
    ("marketing_consent", "sms", "state"): "acceptssmsmarketing",
    ("delinquent",): "isdelinquent",
    ("deleted",): "isdeleted",
    ("tax_id",): "businessvatid vatid vatnumber vat",
    ("default_source_id",): "defaultsource",
    ("test_clock_id",): "testclock",
    ("invoice_settings", "default_payment_method_id"): "invoicesettingsdefaultpaymentmethod",
}


def _synonyms() -> Iterator[tuple[str, Path]]:
    yield "id", ("own_id",)  # its values tell whether it is the gateway's ID
    for path in FIELDS:
        yield simplified(header_for(path)), path
    for path, words in _WORDS.items():
        yield from ((word, path) for word in words.split())
    for part, words in _ADDRESS_WORDS.items():
        for word in words.split():
            for start in ("", "address", "billing", "billingaddress", "defaultaddress"):
                yield start + word, ("address", part)
            for start in ("shipping", "shippingaddress"):
                yield start + word, ("shipping", "address", part)


_BY_HEADER: dict[str, Path] = {}
for _word, _path in _synonyms():
    _BY_HEADER.setdefault(_word, _path)
RANKS = {word: rank for rank, word in enumerate(_BY_HEADER)}

_ENTRY = re.compile(
    r"(?is)(?P<key>.+?)[\s_]*\(\s*(?P<map>metadata)\s*\)"
    r"|(?P<map2>metadata|external[ _]?ids)(?:\[['\"]?(?P<key2>.+?)['\"]?\]|[._:]\s*(?P<key3>.+))"
)


@lru_cache(maxsize=4096)
def field_for(header: str) -> Path:
    header = " ".join(unicodedata.normalize("NFKC", header).split())
    if entry := _ENTRY.fullmatch(header):
        word, key = entry["map"] or entry["map2"], entry["key"] or entry["key2"] or entry["key3"]
        # Where the word itself was put in capitals, so was the key.
        key = key if word[0].islower() else key.lower()
        return ("metadata_" if word.lower() == "metadata" else "external_ids", MapKey(key))
    return _BY_HEADER.get(simplified(header), LEFT_OUT)


def mapped_field(target: str) -> Path:
    """The right side of `--map`."""
    if target.strip() in ("", "-"):
        return LEFT_OUT
    if not (path := ("id",) if target.strip() == "id" else field_for(target)):
        raise Unreadable(
            f"--map names {target}, which is no field. Use one such as name, address.city or"
            " metadata.KEY"
        )
    return path


def fields_for(headers: list[str], mapped: dict[str, str]) -> list[Path]:
    chosen = {
        simplified(header) or header: mapped_field(target) for header, target in mapped.items()
    }
    return [chosen.get(simplified(header) or header, field_for(header)) for header in headers]


def rule_for(path: Path) -> Rule:
    return Text(500) if isinstance(FIELDS.get(path[:1]), Map) and path[1:] else FIELDS[path]
