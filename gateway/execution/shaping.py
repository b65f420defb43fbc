"""The second half of running a plan, when nothing went wrong: one generated function a selection.

The code handles no error. If it raises, `completion` shapes the same values again and reports what
failed. Of the document, only response keys enter the source, and those as string literals.
"""

from collections.abc import Callable
from itertools import count
from typing import Any, NoReturn

from graphql import GraphQLEnumType, GraphQLList, GraphQLNonNull
from strawberry.types.scalar import identity

from gateway.execution.selection import Field, Selection
from gateway.execution.sources import Attribute, Composed, Derived
from gateway.storage.records import AS_TEXT, MOMENT, layout

# Takes the parent, `Loading.values` and `Loading.branches`.
Shaper = Callable[[Any, Any, Any], dict[str, Any]]

_PYTHON_TYPES = {"String": "str", "ID": "str", "Boolean": "bool"}


def compile_shaper(root: Selection) -> Shaper:
    writer = Writer()
    shaper: Shaper = writer.evaluate(writer.function(root))
    return shaper


def _fail() -> NoReturn:
    raise ValueError


class Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.names: dict[str, Any] = {"fail": _fail, "values": None, "branches": None}
        self._numbers = count()
        self._rows: set[Selection] = set()

    def evaluate(self, code: str) -> Any:
        exec("\n".join([*self.lines, f"result = {code}"]), self.names)
        return self.names.pop("result")

    def _fresh(self, stem: str) -> str:
        return f"{stem}{next(self._numbers)}"

    def _constant(self, value: object) -> str:
        name = self._fresh("k")
        self.names[name] = value
        return name

    def function(self, selection: Selection) -> str:
        name, model = self._fresh("shape"), selection.model
        if model:
            columns = layout(model).columns
            start = f"d = p.__dict__ if p.__class__ is {self._constant(model)} else fail()"
            body = self._object(
                selection, lambda n: f"d[{n!r}]" if n in columns else f"p.{n}", stored=False
            )
        else:
            start = "get = p.get if p.__class__ is dict else p.__getattribute__"
            body = self._object(selection, lambda n: f"get({n!r})", stored=False)
        self.lines += [f"def {name}(p, values, branches):", f"  {start}", f"  return {body}"]
        return name

    def row(self, selection: Selection, columns: tuple[str, ...]) -> str:
        """The object for a row whose values are in `c0`, `c1` and so on."""
        self._rows.add(selection)
        places = {name.removesuffix(AS_TEXT): place for place, name in enumerate(columns)}
        return self._object(selection, lambda name: f"c{places[name]}", stored=False)

    def _object(self, selection: Selection, read: Callable[[str], str], stored: bool) -> str:
        entries = (
            f"{field.key!r}: {self._field(selection, field, read, stored)}"
            for field in selection.fields
        )
        return "{" + ", ".join(entries) + "}"

    def _field(
        self, selection: Selection, field: Field, read: Callable[[str], str], stored: bool
    ) -> str:
        """`stored` says that the parent is JSON from a column, which the rules have checked."""
        source, type_ = field.source, field.definition.type
        if field.name == "__typename":
            return repr(selection.type.name)
        if field.waits:
            # A row has no identity, so what was loaded for it is found by its key.
            parent = read(source.inputs[0]) if source and selection in self._rows else "id(p)"
            return self._value(field, type_, f"values[{self._constant(field)}][{parent}]", False)
        if isinstance(source, Composed):
            parts = {own: read(name) for own, name in source.parts.items()}
            is_null = " or ".join(f"{part} is None" for part in parts.values())
            null = "fail()" if isinstance(type_, GraphQLNonNull) else None
            shaped = self._object(field.selections[0], parts.__getitem__, stored=False)
            return f"({null} if {is_null} else {shaped})"
        if isinstance(source, Derived):
            call = f"{self._constant(source.function)}({', '.join(map(read, source.inputs))})"
            return self._value(field, type_, call, False)
        assert isinstance(source, Attribute)
        column = layout(selection.model).columns.get(source.name) if selection.model else None
        if column is None:
            return self._value(field, type_, read(source.name), stored)
        if isinstance(type_, GraphQLNonNull) and not column.nullable:
            type_ = type_.of_type
        # The JSON encoder writes a time just as the scalar would, and faster.
        if column.type is MOMENT and not isinstance(type_, GraphQLNonNull):
            return read(source.name)
        return self._value(field, type_, read(source.name), True)

    def _value(self, field: Field, type_: Any, expression: str, stored: bool) -> str:
        required = isinstance(type_, GraphQLNonNull)
        name = self._fresh("v")
        present = self._present(field, type_.of_type if required else type_, name, stored)
        if present == name and not required:
            return expression
        return (
            f"({'fail()' if required else None} if ({name} := {expression}) is None else {present})"
        )

    def _present(self, field: Field, type_: Any, name: str, stored: bool) -> str:
        if isinstance(type_, GraphQLList):
            item = self._fresh("i")
            shaped = self._value(field, type_.of_type, item, stored)
            return f"([{shaped} for {item} in {name}] if {name} != [] else [])"
        if not field.selections:
            return self._leaf(type_, name, stored)
        if field.is_abstract:
            table = ", ".join(f"{self._constant(s)}: {self.function(s)}" for s in field.selections)
            shapers = self._fresh("shapers")
            self.lines.append(f"{shapers} = {{{table}}}")
            branch = f"branches[{self._constant(field)}, id({name})]"
            return f"{shapers}[{branch}]({name}, values, branches)"
        (selection,) = field.selections
        if stored:
            return self._object(selection, lambda n: f"{name}.get({n!r})", stored=True)
        if self._rows and field.compiled:
            return f"({name} if {name}.__class__ is dict else fail())"
        shaped = f"{self.function(selection)}({name}, values, branches)"
        return (
            f"({name} if {name}.__class__ is dict else {shaped})"
            if field.may_be_finished
            else shaped
        )

    def _leaf(self, type_: Any, name: str, stored: bool) -> str:
        python_type = _PYTHON_TYPES.get(type_.name)
        stored_by_name = isinstance(type_, GraphQLEnumType) and all(
            key == value.value for key, value in type_.values.items()
        )
        if stored and (python_type or stored_by_name):
            return name
        if type_.coerce_output_value is identity:
            return name
        coerced = f"{self._constant(type_.coerce_output_value)}({name})"
        if type_.name in ("Int", "SafeInt"):
            return f"({name} if {name}.__class__ is int and -2**31 < {name} < 2**31 else {coerced})"
        return (
            f"({name} if {name}.__class__ is {python_type} else {coerced})"
            if python_type
            else coerced
        )
