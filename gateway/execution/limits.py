"""Limits on the size of a request, each checked before the work that it bounds."""

import re
from collections import Counter
from collections.abc import Container, Iterable
from typing import Any

from graphql import (
    DocumentNode,
    FieldNode,
    FragmentDefinitionNode,
    FragmentSpreadNode,
    InlineFragmentNode,
    ListValueNode,
    ObjectValueNode,
    OperationDefinitionNode,
    SelectionSetNode,
    ValueNode,
)

from gateway.errors import LimitExceeded
from gateway.settings import Settings

# Possessive, and content with an unclosed string, so that no text makes it backtrack.
_TOKEN = re.compile(
    r'"""(?:[^"\\]++|\\"""|\\|"(?!""))*+(?:""")?|"(?:[^"\\\n]++|\\.)*+"?|#[^\n\r]*+|\w++|\.\.\.|[^\s,]'
)


# A long alias would be repeated for every row of a reply, and a long number is slow to read.
_LONGEST_WORD = 255
MOST_REFERENCES = 1000


def exceeded(settings: Settings, setting: str, what: str) -> LimitExceeded:
    return LimitExceeded(what, setting, getattr(settings, setting))


def check_text(text: str, settings: Settings) -> int:
    """Bound the parser's work without parsing. Returns the number of tokens."""
    tokens = depth = 0
    for tokens, match in enumerate(_TOKEN.finditer(text), 1):
        if tokens > settings.max_tokens:
            raise exceeded(settings, "max_tokens", "The document has too many tokens")
        if len(match[0]) > _LONGEST_WORD and match[0][0] not in '"#':
            raise LimitExceeded("A name or number has too many characters", None, _LONGEST_WORD)
        if match[0] in "{[":
            depth += 1
            if depth > settings.max_depth:
                raise exceeded(settings, "max_depth", "The document is nested too deeply")
        elif match[0] in "}]":
            depth -= 1
    return tokens


def check_variables(given: dict[str, Any], references: Container[str], settings: Settings) -> None:
    """`references` names the variables that hold a router's references."""
    for name, value in given.items():
        if isinstance(value, list) and name in references:
            _check_references(len(value))
            _check_values(value, settings, 2)
        elif isinstance(value, dict | list):
            _check_values([value], settings, 1)


def _check_values(values: Iterable[Any], settings: Settings, depth: int) -> None:
    for value in values:
        if isinstance(value, dict | list):
            if depth > settings.max_depth:
                raise variables_too_deep(settings)
            _check_length(len(value), settings)
            _check_values(value.values() if isinstance(value, dict) else value, settings, depth + 1)


def _check_references(count: int) -> None:
    if count > MOST_REFERENCES:
        raise LimitExceeded("`_entities` has too many references", None, MOST_REFERENCES)


def variables_too_deep(settings: Settings) -> LimitExceeded:
    return exceeded(settings, "max_depth", "The variables are nested too deeply")


def _check_length(length: int, settings: Settings) -> None:
    if length > settings.max_list_length:
        raise exceeded(settings, "max_list_length", "A list or map in the input is too long")


def check_document(document: DocumentNode, settings: Settings) -> None:
    """Bound the work of validating and planning. A fragment counts at every spread."""
    expansion = _Expansion(document, settings)
    for number, definition in enumerate(document.definitions):
        if isinstance(definition, OperationDefinitionNode):
            for variable in definition.variable_definitions or ():
                expansion.check_literal(variable.default_value)
            expansion.walk(definition.selection_set, (number,), ())
    # Validation reads unused and redefined fragments too.
    for number, definition in enumerate(document.definitions):
        if (
            isinstance(definition, FragmentDefinitionNode)
            and id(definition) not in expansion.spread
        ):
            expansion.walk(definition.selection_set, (number,), (definition.name.value,))


class _Expansion:
    def __init__(self, document: DocumentNode, settings: Settings) -> None:
        self._settings = settings
        self._fragments = {
            definition.name.value: definition
            for definition in document.definitions
            if isinstance(definition, FragmentDefinitionNode)
        }
        self.spread: set[int] = set()
        self._selections = self._aliases = self._literals = 0
        self._repeats: Counter[tuple[object, ...]] = Counter()

    def walk(
        self, selected: SelectionSetNode, path: tuple[object, ...], within: tuple[str, ...]
    ) -> None:
        settings = self._settings
        if max(len(path), len(within)) > settings.max_depth:
            raise exceeded(settings, "max_depth", "The document is nested too deeply")
        for selection in selected.selections:
            self._selections += 1
            if self._selections > settings.max_fields:
                raise exceeded(settings, "max_fields", "The document selects too many fields")
            if isinstance(selection, FieldNode):
                self._field(selection, path, within)
            elif isinstance(selection, InlineFragmentNode):
                self.walk(selection.selection_set, path, (*within, ""))
            elif isinstance(selection, FragmentSpreadNode):
                name = selection.name.value
                # An unknown fragment or a cycle is left for validation to explain.
                if name in self._fragments and name not in within:
                    self._repeat((*path, "..."))
                    self.spread.add(id(self._fragments[name]))
                    self.walk(self._fragments[name].selection_set, path, (*within, name))

    def _field(self, field: FieldNode, path: tuple[object, ...], within: tuple[str, ...]) -> None:
        self._aliases += field.alias is not None
        if self._aliases > self._settings.max_aliases:
            raise exceeded(self._settings, "max_aliases", "The document has too many aliases")
        path = (*path, (field.alias or field.name).value)
        self._repeat(path)
        for argument in field.arguments or ():
            if field.name.value == "_entities" and isinstance(argument.value, ListValueNode):
                _check_references(len(argument.value.values))
                for reference in argument.value.values:
                    self.check_literal(reference)
            else:
                self.check_literal(argument.value)
        if field.selection_set:
            self.walk(field.selection_set, path, within)

    def _repeat(self, place: tuple[object, ...]) -> None:
        # Validation compares the repeats in one place pair by pair.
        self._repeats[place] += 1
        if self._repeats[place] > self._settings.max_repeats:
            what = "The document has too many fragments, or repeats of a field, in one place"
            raise exceeded(self._settings, "max_repeats", what)

    def check_literal(self, value: ValueNode | None) -> None:
        self._literals += 1
        if self._literals > self._settings.max_tokens:
            what = "With its fragments spread, the document has too many tokens"
            raise exceeded(self._settings, "max_tokens", what)
        if isinstance(value, ListValueNode | ObjectValueNode):
            items = (
                value.values
                if isinstance(value, ListValueNode)
                else [field.value for field in value.fields]
            )
            _check_length(len(items), self._settings)
            for item in items:
                self.check_literal(item)
