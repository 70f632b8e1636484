"""A reason not to take a fit at face value."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

from wearout._checks import visible


@dataclass(frozen=True)
class Finding:
    """`code` is for programs. `headline` says what is wrong, and `advice` why and what to do."""

    code: str
    headline: str
    advice: str

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": str(self)}

    def __str__(self) -> str:
        return visible(f"{self.headline} {self.advice}".strip())


def listing(names: list[str] | tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def sentences(*texts: str) -> str:
    """Those that are not empty, each once."""
    return " ".join(dict.fromkeys(filter(None, texts)))


def wrap(text: str) -> str:
    return textwrap.fill(visible(text), 88, subsequent_indent="  ", break_on_hyphens=False)
