"""What a DuckDB query does with its columns, which tells whether 12.50 is a number or a part's name."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

Node = dict[str, Any]

_CALCULATING = {"+", "-", "*", "/", "//", "%", "**", "^", "abs", "round", "ceil", "ceiling", "floor", "trunc"}
_CALCULATING |= {"sum", "avg", "mean", "median", "product", "sign", "sqrt", "pow", "power", "ln", "exp"}
_CHOOSING_BY_SIZE = {"min", "max", "least", "greatest"}
_CHOOSING = {"nullif", "ifnull", "any_value", "first", "last", "lag", "lead", *_CHOOSING_BY_SIZE}
_ON_TEXT = re.compile(
    r"!?~~\*?|[lr]?trim|[lr]pad|replace|regexp_\w+|split_part|string_split|substr(ing)?|left|right|len(gth)?"
    r"|upper|lower|contains|starts_with|ends_with|(try_)?strptime"
)
_BY_SIZE = ("COMPARE_LESS", "COMPARE_GREATER", "COMPARE_BETWEEN", "COMPARE_NOT_BETWEEN")


class QueryColumns:
    """From the tree that `json_serialize_sql` gives. Columns go by their bare names, in lower case.

    `tables` are those that it reads, `numbers` the columns that it calculates with or compares as numbers,
    and `texts` those that it gives to a function that takes only text. `constants` has its strings.
    """

    def __init__(self, tree: str) -> None:
        self.tables: set[str] = set()
        self.constants: set[str] = set()
        self._numbers: set[str] = set()
        self._texts: set[str] = set()
        self._renamed: dict[str, set[str]] = defaultdict(set)
        json.loads(tree, object_hook=self._note)
        self.numbers, self.texts = self.behind(self._numbers), self.behind(self._texts)

    @property
    def aliases(self) -> list[str]:
        return list(self._renamed)

    def behind(self, names: Iterable[str]) -> set[str]:
        """These columns, and those whose values they take on unchanged."""
        found = set(names)
        while more := {source for name in found for source in self._renamed.get(name, ())} - found:
            found |= more
        return found

    def _note(self, node: Node) -> Node:
        kind, function = str(node.get("type")), node.get("function_name", "")
        if kind == "BASE_TABLE":
            self.tables.add(node["table_name"])
        if "class" not in node:
            return node
        if (text := _string(node)) is not None:
            self.constants.add(text)
        if node.get("alias"):
            self._renamed[node["alias"].lower()] |= _columns(node)
        operands = _operands(node)
        columns = {name for operand in operands for name in _columns(operand)}
        is_comparison = kind.startswith("COMPARE_")
        is_by_size = kind.startswith(_BY_SIZE) or function in _CHOOSING_BY_SIZE
        if (
            function in _CALCULATING
            or (is_by_size and all(_string(operand) is None for operand in operands))
            or ((is_comparison or _is_choice(node)) and any(map(_is_number, operands)))
        ):
            self._numbers |= columns
        elif _ON_TEXT.fullmatch(function):
            self._texts |= columns
        return node


def _operands(node: Node) -> list[Node]:
    """Of a CASE, the results. DuckDB 1 calls a function's arguments its children."""
    return [
        *node.get("children", ()),
        *(argument["expression"] for argument in node.get("arguments", ())),
        *(check["then_expr"] for check in node.get("case_checks", ())),
        *(node[key] for key in ("left", "right", "input", "lower", "upper", "else_expr") if node.get(key)),
    ]


def _is_choice(node: Node) -> bool:
    """Whether an expression gives one of its operands as it is."""
    return node["type"] in ("OPERATOR_COALESCE", "CASE_EXPR") or node.get("function_name") in _CHOOSING


def _columns(node: Node) -> set[str]:
    """The columns whose values an expression may give as they are."""
    if node["type"] == "COLUMN_REF":
        return {node["column_names"][-1].lower()}
    return {name for operand in _operands(node) for name in _columns(operand)} if _is_choice(node) else set()


def _constant(node: Node) -> tuple[str, object]:
    """Its type and its value, as DuckDB 2 or DuckDB 1 writes them."""
    if node["type"] != "VALUE_CONSTANT":
        return "", None
    if "literal" in node:
        return node["literal"]["kind"], node["literal"].get("text", "")
    return node["value"]["type"]["id"], node["value"].get("value")


def _string(node: Node) -> str | None:
    kind, value = _constant(node)
    return str(value) if kind in ("STRING", "VARCHAR") else None


def _is_number(node: Node) -> bool:
    is_numeral = _constant(node)[0] in ("INTEGER", "BIGINT", "NUMERIC", "DECIMAL", "DOUBLE")
    return is_numeral or node.get("function_name") in _CALCULATING
