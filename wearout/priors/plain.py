"""Priors and laws as plain data: to and from JSON, by class name, running no code."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any, ClassVar

from wearout._checks import InputError, unknown_name


class Plain:
    """A frozen dataclass whose class name and fields say all there is to it.

    Stored files hold those names, so renaming a subclass or a field needs a migration.
    """

    _kinds: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        Plain._kinds.setdefault(cls.__name__, cls)

    def to_json(self) -> str:
        """The text that `wearout.priors.from_json` reads back."""
        return json.dumps(encode(self), allow_nan=False)


def added_field(default: Any) -> Any:
    """A field that older files lack. At its default it is not written, so they stay as they are."""
    return dataclasses.field(default=default, metadata={"added": True})


def encode(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = {
            f.name: encode(getattr(value, f.name))
            for f in dataclasses.fields(value)
            if not (f.metadata.get("added") and getattr(value, f.name) == f.default)
        }
        return {"kind": type(value).__name__, **fields}
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, float) and math.isinf(value):
        return {"kind": "infinity", "sign": math.copysign(1, value)}
    return value


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    kind = value["kind"]
    if kind == "infinity":
        return value["sign"] * math.inf
    if kind not in Plain._kinds:
        raise unknown_name("kind of prior", kind, Plain._kinds)
    return Plain._kinds[kind](**{key: decode(item) for key, item in value.items() if key != "kind"})


def from_json(text: str) -> Any:
    """The prior or law that `to_json` wrote."""
    try:
        value = decode(json.loads(text))
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"This is not a prior written by to_json ({error!r}).") from None
    if not isinstance(value, Plain):
        raise InputError("This is not a prior written by to_json: it names no kind.")
    return value
