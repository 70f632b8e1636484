"""Formulas: a right-hand side that acts on the log of the life.

A formula is parsed and never evaluated, so one from a file can do nothing but name columns and the
functions below. The libraries for formulas evaluate them as Python.
"""

from __future__ import annotations

import ast
import itertools
import re
from dataclasses import dataclass

from wearout._checks import InputError

FUNCTIONS = ("arrhenius", "log", "C")
_SYNTAX = (
    "A formula adds columns, arrhenius(column), log(column), C(column), their interactions a:b or "
    "a*b, and at most one (1 | column). Put a name with spaces in `backticks`."
)


@dataclass(frozen=True)
class Variable:
    column: str
    function: str = ""

    def __str__(self) -> str:
        return f"{self.function}({self.column})" if self.function else self.column


@dataclass(frozen=True)
class Formula:
    """Each term is a product of variables. The intercept is always there."""

    text: str
    terms: tuple[tuple[Variable, ...], ...]
    group: str | None


def parse_formula(text: str) -> Formula:
    if not isinstance(text, str) or len(text) > 2000:
        raise InputError(f"formula must be a line of text. {_SYNTAX}")
    quoted = re.findall(r"`([^`]*)`", text)
    names = {f"_quoted_{i}": name for i, name in enumerate(quoted)}
    pieces = iter(names)
    source = re.sub(r"`[^`]*`", lambda _: next(pieces), text).strip().removeprefix("~")
    groups: list[str] = []

    def column(node: ast.expr) -> str:
        if not isinstance(node, ast.Name):
            raise refusal(node)
        return names.get(node.id, node.id)

    def refusal(node: ast.expr) -> InputError:
        return InputError(f"Formula {text!r}: cannot use {ast.unparse(node)!r}. {_SYNTAX}")

    def terms(node: ast.expr, top: bool = True) -> list[tuple[Variable, ...]]:
        match node:
            case ast.Constant(value=1) if top:
                return []
            case ast.BinOp(ast.Constant(value=1), ast.BitOr(), right) if top and not groups:
                groups.append(column(right))
                return []
            case ast.BinOp(left, ast.Add(), right):
                return terms(left, top) + terms(right, top)
            case ast.BinOp(left, ast.Mult() | ast.Pow() as operator, right):
                first, second = terms(left, False), terms(right, False)
                products = [
                    tuple(dict.fromkeys(a + b)) for a, b in itertools.product(first, second)
                ]
                if len(products) > 200:
                    raise InputError(f"Formula {text!r} has too many interactions.")
                return products if isinstance(operator, ast.Pow) else first + second + products
            case ast.Call(ast.Name(id=function), [argument], []) if function in FUNCTIONS:
                return [(Variable(column(argument), function),)]
        return [(Variable(column(node)),)]

    try:
        if "**" in source:
            raise SyntaxError
        # Python's ** binds as tightly as a formula's colon does.
        found = terms(ast.parse(source.replace(":", "**").strip(), mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"Formula {text!r} cannot be read. {_SYNTAX}") from None
    distinct = {frozenset(term): term for term in found}
    return Formula(text, tuple(distinct.values()), groups[0] if groups else None)
