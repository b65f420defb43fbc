"""Stripe's search language and a little more, read into the tree that `filter` takes."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from gateway.billing.subscriptions.tables import SubscriptionStatus
from gateway.customers.filters import TEXTS, Tree
from gateway.customers.spellings import international_digits, is_phone_like
from gateway.customers.tables import ConsentState, CustomerType, TaxExempt
from gateway.errors import BadInput, LimitExceeded
from gateway.storage.conditions import refuse_nul
from gateway.stripe_link.tables import StripeLinkState
from gateway.text import camel_case, digits

LONGEST = 5000
_END_OF_TIME = datetime.max.replace(tzinfo=UTC)
_SHORTEST_NUMBER = 8  # digits, with the country's

_STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
_GRAMMAR = rf"""
    ?either: all (_OR all)*
    ?all: term (_AND? term)*
    ?term: _NOT term -> negation
         | _OPEN either _CLOSE
         | FIELD OPERATOR (STRING | VALUE) -> clause
         | (STRING | WORD) -> mention

    _OR.3: /or(?=[\s(])/i
    _AND.3: /and(?=[\s(])/i
    _NOT.3: /-(?=\S)/
    _OPEN: "("
    _CLOSE: ")"
    FIELD.2: /([A-Za-z_]+|(?i:card_?last4))(\[{_STRING}\])?(?=\s*[:~<>=])/
    OPERATOR: /[<>]=?|[:~=]/
    STRING: /{_STRING}/
    VALUE: /[^\s()"'][^\s()]*/
    WORD: /[^\s()"':~<>=\[][^\s()\[]*/
    %ignore /\s+/
"""
_EXPECTATIONS = {
    "WORD": "a field or a word",
    "OPERATOR": "an operator",
    "VALUE": "a value (close any quote)",
    "_CLOSE": "`)`",
}
_LOOKS_LIKE_A_CLAUSE = re.compile(r"[:~<>]|(created|updated)\s*=|metadata\[", re.IGNORECASE)

_PASTED_ADDRESS = re.compile(
    r"<(?:mailto:)?([^\s<>]+@[^\s<>]+)>|mailto:(?=\S+@)|\btel:(?=[+\d])", re.IGNORECASE
)
_TIMES = ("created", "updated")
_FLAGS = ("enabled", "delinquent", "deleted", "request_to_be_forgotten")
_CHOICES: dict[str, list[str]] = {
    "type": list(CustomerType),
    "tax_exempt": list(TaxExempt),
    "stripe_state": list(StripeLinkState),
    "email_consent": list(ConsentState),
    "subscription_status": list(SubscriptionStatus),
}
_IDS = ("id", "test_clock", "currency", "tag", "tax_id", "card_last4")  # compared whole
_FIELDS = (*TEXTS, *_TIMES, *_FLAGS, *_CHOICES, *_IDS, "balance")
_BY_SPELLING = {name.replace("_", ""): name for name in _FIELDS}


class UnknownField(BadInput):
    """Either a mistake, or a name such as `Re:Store`."""


def parse_query(text: str) -> Tree:
    if len(text) > LONGEST:
        raise LimitExceeded("The query has too many characters", None, LONGEST)
    refuse_nul(text)
    try:
        tree = _parse(text)
    except BadInput:
        unwrapped = _PASTED_ADDRESS.sub(r" \1 ", text)
        if not _LOOKS_LIKE_A_CLAUSE.search(unwrapped):
            tree = as_words(unwrapped)  # half-typed text, such as `(415`, is no mistake
        elif unwrapped != text:
            tree = _parse(unwrapped)
        else:
            raise
    number = international_digits(text)
    if is_phone_like(text) and number != digits(text) and len(number) >= _SHORTEST_NUMBER:
        return {"or_": [tree, {"mentions": number}]}
    return tree


def as_words(text: str) -> Tree:
    pieces = (piece.strip("'") for piece in re.split(r'[\s()"]+', text))
    return {"and_": [{"mentions": piece} for piece in pieces if piece]}


def _parse(text: str) -> Tree:
    try:
        tree: Any = _parser().parse(text)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        at_end = token is not None and token.type == "$END"
        names = getattr(error, "expected", None) or getattr(error, "allowed", None) or ()
        expected = [words for name, words in _EXPECTATIONS.items() if name in names]
        position = len(text) if at_end else error.pos_in_stream or 0
        raise _mistake(position, " or ".join(expected) or "the end") from None
    return tree  # type: ignore[no-any-return]


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr", transformer=_ToFilter())


def _mistake(at: Token | int, expected: str, kind: type[BadInput] = BadInput) -> BadInput:
    position = (at if isinstance(at, int) else at.start_pos or 0) + 1
    return kind(f"In `query` at position {position}: expected {expected}.", position=position)


def _unquoted(text: str) -> str:
    return re.sub(r"""\\(["'\\])""", r"\1", text[1:-1]) if text[0] in "\"'" else str(text)


@v_args(inline=True)
class _ToFilter(Transformer[Token, Tree]):
    def either(self, *branches: Tree) -> Tree:
        return {"or_": list(branches)}

    def all(self, *branches: Tree) -> Tree:
        return {"and_": list(branches)}

    def negation(self, tree: Tree) -> Tree:
        return {"not_": tree}

    def mention(self, word: Token) -> Tree:
        return {} if word == "-" else {"mentions": _unquoted(word)}

    def clause(self, field: Token, operator: Token, value: Token) -> Tree:
        spelling, _, key = field.removesuffix("]").partition("[")
        is_metadata = spelling.lower() == "metadata" and bool(key)
        name = "" if key else _BY_SPELLING.get(spelling.lower().replace("_", ""), "")
        if not name and not is_metadata:
            known = f'one of {", ".join(map(camel_case, _FIELDS))} or metadata["key"]'
            raise _mistake(field, known, UnknownField)
        is_ordered = name in (*_TIMES, "balance")
        allowed = ": = < <= > >=" if is_ordered else ": ~" if name in TEXTS else ":"
        if operator not in allowed.split():
            raise _mistake(operator, f"an operator that {spelling} takes: {allowed}")
        text = _unquoted(value)
        is_null = value.lower() == "null" and operator == ":"
        if is_metadata:
            key = _unquoted(key)
            return {"not_": {"has_metadata": key}} if is_null else {"metadata_": {key: text}}
        if name in TEXTS:
            return {name: {"is_null": True} if is_null else _text_test(operator, text, value)}
        if is_null:
            return _null_test(name, value)
        if name in _TIMES:
            return {name: _time_test(operator, text, value)}
        if name == "balance":
            return {name: _number_test(operator, text, value)}
        if name in _IDS:
            renamed: dict[str, Tree] = {"id": {"ids": [text]}, "tag": {"tags": {"any": [text]}}}
            return renamed.get(name, {name: text})
        options: dict[str, Any] = {"true": True, "false": False}
        if name in _CHOICES:
            options = {choice.lower(): choice for choice in _CHOICES[name]}
        if text.lower() not in options:
            raise _mistake(value, " or ".join(options))
        return _choice_test(name, options[text.lower()])


def _choice_test(name: str, choice: object) -> Tree:
    return {name: [choice] if name == "subscription_status" else choice}


def _null_test(name: str, at: Token) -> Tree:
    if name in _CHOICES:
        return {"not_": {"or_": [_choice_test(name, choice) for choice in _CHOICES[name]]}}
    if name in ("tag", "tax_id", "card_last4"):
        raise _mistake(at, "a value; quote the word null to look for it")
    return {"is_null": name} if name == "currency" else {"or_": []}


def _number_test(operator: str, text: str, at: Token) -> Tree:
    if not re.fullmatch(r"-?[0-9]{1,16}", text):
        raise _mistake(at, "a whole number of minor units, such as 1050 for 10.50")
    return {{">": "gt", ">=": "gte", "<": "lt", "<=": "lte"}.get(operator, "equals"): int(text)}


def _text_test(operator: str, text: str, at: Token) -> Tree:
    if operator == ":":
        return {"words": text}
    if len(text) < 3:
        raise _mistake(at, "at least 3 characters after `~`")
    return {"contains": text}


def _time_test(operator: str, text: str, at: Token) -> Tree:
    """A value stands for all of its day or second, so `>` means after the whole of it."""
    try:
        start, length = _span(text)
        end = start + min(length, _END_OF_TIME - start)
    except (ValueError, OverflowError, OSError):
        expected = "Unix seconds, a date such as 2026-01-31, or a time with an offset"
        raise _mistake(at, expected) from None
    tests = {">": {"gte": end}, ">=": {"gte": start}, "<": {"lt": start}, "<=": {"lt": end}}
    return tests.get(operator, {"gte": start, "lt": end})


def _span(text: str) -> tuple[datetime, timedelta]:
    if re.fullmatch(r"-?\d+", text):
        return datetime.fromtimestamp(int(text), UTC), timedelta(seconds=1)
    moment = datetime.fromisoformat(text.upper())
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return moment.replace(tzinfo=UTC), timedelta(days=1)
    if moment.tzinfo is None:
        raise ValueError
    return moment.astimezone(UTC), timedelta(microseconds=1 if "." in text else 1_000_000)
