"""Writing a file so that a failure leaves the old one whole, and no data are written over."""

from __future__ import annotations

import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from wearout._checks import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Kind:
    """A kind of file that we write. `start` is a pattern for how each one begins."""

    name: str
    start: bytes

    def may_replace(self, target: Path) -> bool:
        if not target.exists():
            return True
        with target.open("rb") as file:
            start = file.read(2**20)
        return not start or re.match(self.start, start, re.DOTALL) is not None


SAVED_FIT = Kind("a saved fit", rb"\x89HDF.{0,4000}wearout_format")
# Any other page may be replaced too, unless it has a table, which could be someone's data.
REPORT = Kind(
    "a report",
    rb"(?i)\s*<(!doctype html|html)(.{0,300}default-src 'none'; img-src data:|(?!.*<table))",
)
TABLE = Kind("a table of fits", rb"[^\n]*,warning,error\r?\n")


def check_writable(path: PathLike, kind: Kind) -> Path:
    """The file that a write would replace. Call it early, so that no work is lost to a typo."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of the file to write, not {type(path).__name__}.")
    try:
        target = Path(path).expanduser().resolve()
        if target.exists() and not target.is_file():
            reason = "it is not a plain file"
        elif not target.parent.is_dir():
            reason = "its folder does not exist"
        elif not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
            reason = "no permission"
        elif not kind.may_replace(target):
            reason = f"a file is there that is not {kind.name}, and it would be lost"
        else:
            return target
    except (OSError, ValueError, RuntimeError) as error:
        reason = str(getattr(error, "strerror", None) or error)
    raise InputError(f"{os.fspath(path)}: cannot be written ({reason}). Choose another path.")


@contextlib.contextmanager
def replacing(path: PathLike, kind: Kind) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if all goes well."""
    target = check_writable(path, kind)
    temporary = target.with_name(f".wearout-{secrets.token_hex(6)}.tmp")
    try:
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"{os.fspath(path)}: cannot be written ({error.strerror or error}). Any earlier file "
            "is unchanged. Free some space, or choose another path."
        ) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """With a quote before any text that a spreadsheet would take for a formula."""

    def inert(cell: object) -> object:
        is_risky = isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@＝＋－＠")
        return f"'{cell}" if is_risky else cell

    rows = table.reset_index(allow_duplicates=True).astype(object).map(inert).rename(columns=inert)
    with replacing(path, TABLE) as temporary:
        rows.to_csv(temporary, index=False, encoding="utf-8-sig", lineterminator="\r\n")
