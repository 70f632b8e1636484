"""`read`: lifetimes from a file or a DataFrame. `docs/files.md` gives the layouts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from wearout._checks import InputError
from wearout.data.files.options import Options
from wearout.data.lifetimes import Lifetimes
from wearout.data.rounding import checked_rounding

if TYPE_CHECKING:
    from wearout.data.files.sources import Source


def read(
    source: Source,
    *,
    unit: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    codes: Mapping[Any, str] | None = None,
    covariates: Sequence[str] = (),
    all_failed: bool = False,
    end: Any = None,
    date_order: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    rounded: tuple[str, float] | None = None,
) -> Lifetimes:
    """Read a text table, a workbook, a Parquet file, an open file, or a pandas or Arrow frame.

    The headers and the values decide the meaning, and `.reading` of the result says how. Whatever
    is ambiguous is refused with the option that settles it, or becomes a doubt in each verdict.

    Args:
        unit: The name of the time unit. Dates give ages in it; by default in days.
        columns: A header, or a position from 1, for any of the roles ``time``, ``status``,
            ``lower``, ``upper``, ``count``, ``entry``, ``cause``, ``failures``, ``suspensions``,
            ``inspected``, ``install_date``, ``failure_date`` and ``end_date``.
        codes: What the status codes mean: ``failed``, ``running``, ``left`` or ``interval``.
        covariates: Columns that have no role, whatever their headers suggest.
        all_failed: That there is no status, because every unit has failed.
        end: With dates, the last day of observation.
        date_order: ``dmy`` or ``mdy``.
        decimal, delimiter, encoding: Of a text file, where the file does not show them.
        sheet: Of a workbook: its name, or its position from 1.
        rounded: How the failure times were rounded, as in ``("up", 1)``; see `Lifetimes.rounded`.
    """
    from wearout.data.files.records import read_records

    for name, value in (("columns", columns), ("codes", codes)):
        if not isinstance(value, Mapping | None):
            raise InputError(f"{name} must be a dict, not {value!r}.")
    for name, text in (("unit", unit), ("delimiter", delimiter), ("encoding", encoding)):
        if not isinstance(text, str | None):
            raise InputError(f"{name} must be text, not {text!r}.")
    if all_failed and (codes or "status" in (columns or {})):
        raise InputError("all_failed says that there is no status. Leave out one of the two.")
    if rounded is not None:
        if not (isinstance(rounded, tuple | list) and len(rounded) == 2):
            raise InputError(
                f'rounded is a direction and a step, as in ("up", 1), not {rounded!r}.'
            )
        rounded = checked_rounding(*rounded)
    aside = (covariates,) if isinstance(covariates, str) else tuple(map(str, covariates))
    meaning = (unit, columns or {}, codes or {}, aside, all_failed, end, date_order)
    return read_records(source, Options(*meaning, decimal, delimiter, encoding, sheet, rounded))
