"""Random valid documents, made from a schema alone so that they grow with it."""

import json

from graphql import (
    GraphQLEnumType,
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLNonNull,
    get_named_type,
    is_abstract_type,
    is_leaf_type,
    is_required_argument,
    is_required_input_field,
)

from tests.support.schema import schema

FALLBACKS = {
    "Int": [0, 1, 2, 3, 5] * 4 + [-1, 101],
    "SafeInt": [0, 500, -300, 2**40],
    "Float": [12.5, 50.0],
    "Boolean": [True, False],
    "DateTime": ["2025-06-01T00:00:00Z", "2026-03-01T12:00:00+02:00"],
    "StringMap": [{}, {"plan": "pro"}],
    "String": ["", "a", "usd", "example", "ada@example.com"],
}


class Documents:
    """`known` maps the name of an argument or of a scalar to values worth sending for it."""

    def __init__(self, schema, chance, known):
        self.schema = schema
        self.chance = chance
        self.known = FALLBACKS | known

    def make(self, operation="query"):
        self._definitions, self._fragments, self._variables = [], [], {}
        self._count = 0
        body = self._selections(getattr(self.schema, f"{operation}_type"), depth=5)
        head = f"({', '.join(self._definitions)})" if self._definitions else ""
        return "\n".join([f"{operation}{head} {body}", *self._fragments]), self._variables

    def _name(self, stem):
        self._count += 1
        return f"{stem}{self._count}"

    def _selections(self, parent, depth):
        most = 6 if self._count < 60 else 2
        count = self.chance.randint(1, 2 if depth == 5 else most)
        return "{ " + "\n".join(self._selection(parent, depth) for _ in range(count)) + " }"

    def _selection(self, parent, depth):
        roll, abstract = self.chance.random(), is_abstract_type(parent)
        if roll < 0.05:
            return "__typename"
        if depth > 0 and roll < (0.8 if abstract else 0.17):
            on = self.chance.choice(
                self.schema.get_possible_types(parent) if abstract else [parent]
            )
            body = self._selections(on, depth - 0.5)
            if self.chance.random() < 0.5:
                return f"... on {on.name}{self._directives()} {body}"
            name = self._name("F")
            self._fragments.append(f"fragment {name} on {on.name} {body}")
            return f"...{name}{self._directives()}"
        fields = [
            (name, field)
            for name, field in getattr(parent, "fields", {}).items()
            for leaf in [is_leaf_type(get_named_type(field.type))]
            for _ in range(1 if leaf else 3 if depth > 0 else 0)
        ]
        if not fields:
            return "__typename"
        name, field = self.chance.choice(fields)
        # Fields with no alias repeat and merge. They conflict where arguments or types differ.
        mergeable = (not field.args and not getattr(parent, "interfaces", None)) or name == "id"
        alias = "" if mergeable and self.chance.random() < 0.8 else f"{self._name('a')}: "
        named = get_named_type(field.type)
        body = "" if is_leaf_type(named) else self._selections(named, depth - 1)
        return f"{alias}{name}{self._arguments(field)}{self._directives()} {body}"

    def _directives(self):
        chosen = [name for name in ("skip", "include") if self.chance.random() < 0.06]
        condition = self.schema.get_directive("skip").args["if"].type
        return "".join(f" @{name}(if: {self._literal('if', condition, 0)})" for name in chosen)

    def _arguments(self, field):
        given = [
            f"{name}: {self._literal(name, argument.type, 2)}"
            for name, argument in field.args.items()
            if is_required_argument(argument) or self.chance.random() < self._odds(name)
        ]
        return f"({', '.join(given)})" if given else ""

    @staticmethod
    def _odds(name):
        return {"first": 0.6, "after": 0.12, "before": 0.08}.get(name, 0.15)

    def _literal(self, name, type_, depth):
        value = self._value(name, type_, depth)
        if self.chance.random() < 0.5:
            return self._spell(name, type_, value)
        return self._variable(name, type_, value)

    def _variable(self, name, type_, value):
        variable, roll = self._name("v"), self.chance.random()
        required = isinstance(type_, GraphQLNonNull)
        if roll < 0.15 and value is not None:
            default = self._spell(name, type_, value, constant=True)
            self._definitions.append(f"${variable}: {str(type_).removesuffix('!')} = {default}")
            if roll < 0.03:
                self._variables[variable] = None
        else:
            self._definitions.append(f"${variable}: {type_}")
            if required or roll < 0.9:
                self._variables[variable] = value
        return f"${variable}"

    def _value(self, name, type_, depth):
        if isinstance(type_, GraphQLNonNull):
            type_ = type_.of_type
        elif self.chance.random() < 0.07:
            return None
        if isinstance(type_, GraphQLList):
            length = self.chance.randint(0, 4 if depth > 0 else 0)
            return [self._value(name, type_.of_type, depth - 1) for _ in range(length)]
        if isinstance(type_, GraphQLInputObjectType):
            odds = min(0.5, 1.5 / len(type_.fields)) if depth > 0 else 0
            return {
                key: self._value(key, field.type, depth - 1)
                for key, field in type_.fields.items()
                if is_required_input_field(field) or self.chance.random() < odds
            }
        if isinstance(type_, GraphQLEnumType):
            return self.chance.choice(list(type_.values))
        named = type_.name == "String" and self.known.get(name)
        return self.chance.choice(named or self.known[type_.name])

    def _spell(self, name, type_, value, constant=False):
        inner = type_.of_type if isinstance(type_, GraphQLNonNull) else type_

        def part(key, part_type, item):
            if not constant and self.chance.random() < 0.2:
                return self._variable(key, part_type, item)
            return self._spell(key, part_type, item, constant)

        if value is None:
            return "null"
        if isinstance(inner, GraphQLList):
            return f"[{', '.join(part(name, inner.of_type, item) for item in value)}]"
        if isinstance(inner, GraphQLInputObjectType):
            spelt = (f"{k}: {part(k, inner.fields[k].type, v)}" for k, v in value.items())
            return f"{{{', '.join(spelt)}}}"
        if isinstance(value, dict):
            return f"{{{', '.join(f'{k}: {json.dumps(v)}' for k, v in value.items())}}}"
        return value if isinstance(inner, GraphQLEnumType) else json.dumps(value)


def _every_field(type_):
    """With other objects as their IDs."""

    def below(inner):
        return (
            "" if is_leaf_type(inner) else "{ id }" if "id" in inner.fields else _every_field(inner)
        )

    fields = (
        f"{type_.name}_{name}: {name} {below(get_named_type(field.type))}"
        for name, field in type_.fields.items()
        if not field.args
    )
    return "{ " + " ".join(fields) + " }"


def every_field_of_nodes():
    types = schema.get_possible_types(schema.type_map["Node"])
    return " ".join(f"... on {each.name} {_every_field(each)}" for each in types)
