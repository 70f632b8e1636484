"""Formulas: what the life depends on, and after a semicolon what any other parameter does.

A formula is parsed and never evaluated, so one from a file can do nothing but name columns and the
functions below. The libraries for formulas evaluate them as Python.
"""

from __future__ import annotations

import ast
import dataclasses
import re
from dataclasses import dataclass
from typing import Any

from wearout._checks import InputError

FUNCTIONS = ("arrhenius", "arrhenius_k", "log", "C")
_MOST_INTERACTIONS = 200
_SYNTAX = (
    "A formula adds columns, arrhenius(column), arrhenius_k(column), log(column), square(term), "
    "C(column), their interactions a:b or a*b, and groups (1 | column). Other parameters follow "
    "a semicolon, as in 'log(volts); shape ~ supplier'. Put a name with spaces in `backticks`."
)


@dataclass(frozen=True)
class Variable:
    column: str
    function: str = ""
    squared: bool = False

    def __str__(self) -> str:
        inner = f"{self.function}({self.column})" if self.function else self.column
        return f"square({inner})" if self.squared else inner


Product = tuple[Variable, ...]
Grouping = tuple[str, ...]
"""The columns whose values together say which group a record is in."""


@dataclass(frozen=True)
class Clause:
    """What `response` depends on, besides an intercept. A response of "" is the life."""

    response: str
    text: str
    terms: tuple[Product, ...]
    groupings: tuple[Grouping, ...]


def parse_formula(text: str) -> tuple[Clause, ...]:
    if not isinstance(text, str) or len(text) > 2000:
        raise InputError(f"formula must be a line of text. {_SYNTAX}")
    parser = _Parser(text)
    sources = [source for source in parser.source.split(";") if source.strip()]
    try:
        return tuple(parser.clause(source) for source in sources or [""])
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"Formula {text!r} cannot be read. {_SYNTAX}") from None


class _Parser:
    """It reads a formula as a Python expression, with a plain name for each quoted one."""

    def __init__(self, text: str) -> None:
        quoted = re.findall(r"`([^`]*)`", text)
        self.text, self.quoted = text, {f"_quoted_{i}_": name for i, name in enumerate(quoted)}
        stand_ins = iter(self.quoted)
        self.source = re.sub(r"`[^`]*`", lambda _: next(stand_ins), text)

    def clause(self, source: str) -> Clause:
        response, _, right = (part.strip() for part in source.rpartition("~"))
        if "**" in right:
            raise SyntaxError
        terms: list[Product] = []
        groupings: list[Grouping] = []
        # Python's ** binds as tightly as a formula's colon does.
        for node in _summands(ast.parse(right.replace(":", "**"), mode="eval").body):
            match node:
                case ast.Constant(value=1):
                    pass
                case ast.BinOp(ast.Constant(value=1), ast.BitOr(), groups):
                    groupings += self._groupings(groups)
                case _:
                    terms += self._terms(node)
        for stand_in, name in self.quoted.items():
            right = right.replace(stand_in, f"`{name}`")
        return Clause(
            self.quoted.get(response, response), right, _distinct(terms), _distinct(groupings)
        )

    def _groupings(self, node: ast.expr) -> list[Grouping]:
        match node:
            case ast.BinOp(outer, ast.Div(), inner):
                groupings = self._groupings(outer)
                return [*groupings, (*groupings[-1], *self._grouping(inner))]
        return [self._grouping(node)]

    def _grouping(self, node: ast.expr) -> Grouping:
        match node:
            case ast.BinOp(left, ast.Pow(), right):
                return self._grouping(left) + self._grouping(right)
        return (self._column(node),)

    def _terms(self, node: ast.expr) -> list[Product]:
        match node:
            case ast.BinOp(left, ast.Add(), right):
                return self._terms(left) + self._terms(right)
            case ast.BinOp(left, ast.Mult() | ast.Pow() as operator, right):
                first, second = self._terms(left), self._terms(right)
                if len(first) * len(second) > _MOST_INTERACTIONS:
                    raise InputError(f"Formula {self.text!r} has too many interactions.")
                products = [(*dict.fromkeys(a + b),) for a in first for b in second]
                return products if isinstance(operator, ast.Pow) else first + second + products
            case ast.Call(ast.Name(id="square"), [argument], []):
                variable = self._variable(argument)
                if variable.function == "C":
                    raise self._refusal(node)
                return [(dataclasses.replace(variable, squared=True),)]
        return [(self._variable(node),)]

    def _variable(self, node: ast.expr) -> Variable:
        match node:
            case ast.Call(ast.Name(id=function), [argument], []) if function in FUNCTIONS:
                return Variable(self._column(argument), function)
        return Variable(self._column(node))

    def _column(self, node: ast.expr) -> str:
        if not isinstance(node, ast.Name):
            raise self._refusal(node)
        return self.quoted.get(node.id, node.id)

    def _refusal(self, node: ast.expr) -> InputError:
        return InputError(f"Formula {self.text!r}: cannot use {ast.unparse(node)!r}. {_SYNTAX}")


def _summands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.BinOp(left, ast.Add(), right):
            return _summands(left) + _summands(right)
    return [node]


def _distinct(products: list[tuple[Any, ...]]) -> tuple[tuple[Any, ...], ...]:
    """a:b and b:a are one."""
    return tuple({frozenset(product): product for product in products}.values())
