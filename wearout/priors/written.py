"""Named priors as text, for the command. The text is parsed and never evaluated."""

from __future__ import annotations

import ast
import inspect
import re
from collections.abc import Callable
from typing import Any

from wearout._checks import InputError, unknown_name
from wearout.priors import named, special_models
from wearout.priors.base import Prior
from wearout.priors.stated import read_law
from wearout.priors.virtual import virtual_sample

_MAKERS: tuple[Callable[..., Prior], ...] = (
    *(named.reference, named.jeffreys, named.censored_jeffreys, named.independence_jeffreys),
    *(named.corset, named.boukerra, named.soland, virtual_sample),
    *(special_models.bertholon_compatible, special_models.bertholon_intervals),
    *(special_models.freund_conjugate, special_models.freund_vague),
)
NAMED = {maker.__name__: maker for maker in _MAKERS}
_CALL = re.compile(r"\s*([A-Za-z][\w-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)
_RANGE = re.compile(r"(\d[\d.]*?(?:e[-+]?\d+)?)\.\.(\d[\d.]*(?:e[-+]?\d+)?)")


def is_named(text: str) -> bool:
    """Whether it is ``NAME`` or ``NAME(...)``, and no statement like ``log(v)=Normal(0, 1)``."""
    match = _CALL.fullmatch(text)
    return bool(match) and not re.search(r"[)\]]\s*=", text)


def read_named(text: str) -> Prior:
    """From ``reference``, ``jeffreys(shape=1..5)`` or ``corset(semi-informative)``."""
    match = _CALL.fullmatch(_RANGE.sub(r"(\1, \2)", text))
    name = match[1].lower().replace("-", "_") if match else text
    if match is None or name not in NAMED:
        unknown = unknown_name("prior", name, NAMED)
        raise InputError(f"{unknown} For a parameter, --prior takes NAME=VALUE, such as shape=2.")
    try:
        match ast.parse(f"{name}({match[2] or ''})", mode="eval").body:
            case ast.Call(ast.Name(), arguments, keywords):
                options = {str(word.arg): _value(word.value) for word in keywords}
                return NAMED[name](*map(_value, arguments), **options)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    takes = ", ".join(inspect.signature(NAMED[name]).parameters)
    raise InputError(f"Cannot read the prior {text!r}. Its arguments are: {name}({takes}).")


def _value(node: ast.expr) -> Any:
    text = ast.unparse(node)
    match node:
        case ast.Call(ast.Name(id=name)):
            return read_named(text) if name.lower() in NAMED else read_law(name, text)
        case ast.Name() | ast.BinOp(ast.Name(), ast.Sub(), ast.Name()):  # a word with no quotes
            return text.replace(" ", "")
    return ast.literal_eval(node)
