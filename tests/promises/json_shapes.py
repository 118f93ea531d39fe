"""The shape of JSON as short lines, such as `deferred[].reason: string`, from a value or from a schema."""

import json

from tests.promises.recording import as_set

# The keys of these objects are the names of orders or periods.
_KEYED_BY_NAME = ("routes", "changes", "fallbacks", "pruned", "routings", "timetable")
_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number", float: "number"}


def shape_of_value(value):
    return as_set(_value_lines(value, ""))


def shape_of_schema(schema, document=None):
    """Keys, types, choices and defaults. `document` is where the schema's references lead, if elsewhere."""
    return as_set(_schema_lines(schema, document or schema, ""))


def resolve(schema, document):
    """The schema that a reference stands for."""
    if "$ref" not in schema:
        return schema
    target = document
    for key in schema["$ref"].split("/")[1:]:
        target = target[key]
    return target | {key: value for key, value in schema.items() if key != "$ref"}


def _value_lines(value, path):
    yield path or "."
    if value is not None:
        yield f"{path or '.'}: {_TYPES[type(value)]}"
    if isinstance(value, dict):
        is_keyed_by_name = path.rpartition(".")[2] in _KEYED_BY_NAME
        for key, item in value.items():
            yield from _value_lines(item, f"{path}.{'*' if is_keyed_by_name else key}")
    elif isinstance(value, list):
        for item in value:
            yield from _value_lines(item, f"{path}[]")


def _schema_lines(schema, document, path):
    schema = resolve(schema, document)
    name = path or "."
    if schema.get("type", "null") != "null":
        yield f"{name}: {schema['type']}"
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{name} may be {json.dumps(choice)}"
    if isinstance(schema.get("default"), str | int | float):
        yield f"{name} is {json.dumps(schema['default'])} by default"

    parts = [(path, option) for option in schema.get("anyOf", [])]
    parts += [(f"{path}.{key}", part) for key, part in schema.get("properties", {}).items()]
    parts += [(f"{path}[]", schema.get("items")), (f"{path}.*", schema.get("additionalProperties"))]
    for part_path, part in parts:
        if isinstance(part, dict):
            yield from _schema_lines(part, document, part_path)
