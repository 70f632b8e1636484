"""What makes a record impossible, said by row, cause and remedy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from wearout._checks import Floats, InputError

Locate = Callable[[int], str]
"""Names a record by its position, such as ``pumps.csv, line 14``."""

_ROWS_SHOWN = 10
_LARGEST_COUNT = 1e12


def by_position(row: int) -> str:
    return f"Row {row + 1} (index {row})"


def refuse_rows(problems: dict[int, str], locate: Locate, total: int | None = None) -> None:
    """Raise one error that lists the first few bad rows, if there are any."""
    if not problems:
        return
    lines = [f"{locate(row)}: {problems[row]}" for row in sorted(problems)[:_ROWS_SHOWN]]
    hidden = (total or len(problems)) - len(lines)
    if hidden:
        lines.append(f"... and {hidden:,} more bad row{'s' if hidden > 1 else ''}.")
    raise InputError("\n".join(lines))


class RowProblems:
    """Collects the first problem of each row, so that all are reported together."""

    def __init__(self, rows: int) -> None:
        self._bad = np.zeros(rows, dtype=bool)
        self._messages: dict[int, str] = {}

    def add(self, broken: np.ndarray, message: str, **columns: Any) -> None:
        """Note the rows where `broken` holds. `message` is formatted with their `columns`."""
        if not broken.any():
            return
        for row in np.flatnonzero(broken & ~self._bad)[:_ROWS_SHOWN]:
            values = {name: column[row] for name, column in columns.items()}
            self._messages[int(row)] = message.format(**values)
        self._bad |= broken

    def any(self) -> bool:
        return bool(self._messages)

    def refuse(self, locate: Locate) -> None:
        refuse_rows(self._messages, locate, int(self._bad.sum()))


def find_impossible(
    problems: RowProblems,
    lower: Floats,
    upper: Floats,
    count: Floats,
    entry: Floats,
    cutoff: Floats | None = None,
) -> None:
    if not lower.size:
        return
    if not _plainly_possible(lower, upper, count, entry):
        _find_impossible_ages(problems, lower, upper, count, entry)
    if cutoff is not None and not (is_constant(cutoff) and cutoff[0] == np.inf):
        _find_impossible_cutoffs(problems, upper, entry, cutoff)


def _find_impossible_ages(
    problems: RowProblems, lower: Floats, upper: Floats, count: Floats, entry: Floats
) -> None:
    def add(broken: np.ndarray, message: str) -> None:
        problems.add(broken, message, lower=lower, upper=upper, count=count, entry=entry)

    mend = "Correct or remove the row."
    add(~np.isfinite(lower), "time {lower} is not a finite number. " + mend)
    add(np.isnan(upper), "upper is missing. Use inf for a unit that is still running.")
    add(lower < 0, "time {lower:.10g} is negative. " + mend)
    add(upper < 0, "time {upper:.10g} is negative. " + mend)
    add(
        upper < lower,
        "upper {upper:.10g} is below lower {lower:.10g}. Swap them, or correct the row.",
    )
    add(
        upper == 0,
        "a failure at time 0 has no probability under a lifetime law. If the unit failed before "
        "its first check, give lower 0 and that check's time as upper; if it was dead on "
        "arrival, read the file with --dead-on-arrival or dead_on_arrival=; if times are rounded "
        "down, say so with --rounded or rounded=.",
    )
    add(
        ~np.isfinite(count) | (count < 0) | (count != np.floor(count)),
        "count {count:.10g} is not a whole number of units, 0 or more. " + mend,
    )
    add(count > _LARGEST_COUNT, f"count {{count:.10g}} is above {_LARGEST_COUNT:g}. {mend}")
    add(
        ~np.isfinite(entry) | (entry < 0),
        "entry {entry:.10g} is not an age of 0 or more. Use 0 for a unit observed from new.",
    )
    meaning = "Entry is the unit's age when observation began. " + mend
    add(
        np.isinf(upper) & (entry > lower),
        "entry {entry:.10g} is past the age {lower:.10g} at which the unit was last seen. "
        + meaning,
    )
    add(entry >= upper, "entry {entry:.10g} is not before the failure, by {upper:.10g}. " + meaning)


def _find_impossible_cutoffs(
    problems: RowProblems, upper: Floats, entry: Floats, cutoff: Floats
) -> None:
    def add(broken: np.ndarray, message: str) -> None:
        problems.add(broken, message, upper=upper, entry=entry, cutoff=cutoff)

    meaning = "The cutoff is the greatest age at which the unit's failure would have been listed. "
    mend = meaning + "Correct or remove the row."
    add(np.isnan(cutoff), "cutoff is missing. Use inf for a unit that is listed in any case.")
    add(cutoff <= 0, "cutoff {cutoff:.10g} is not an age above 0. " + mend)
    add(cutoff <= entry, "cutoff {cutoff:.10g} is not above entry {entry:.10g}. " + mend)
    add(
        np.isinf(upper) & (cutoff < np.inf),
        "a unit that is still running has a cutoff, {cutoff:.10g}, which says that it is listed "
        "only because it failed. If the running units are listed too, the data are censored and "
        "not truncated: leave out the cutoff.",
    )
    add(upper > cutoff, "the failure, by {upper:.10g}, is after its cutoff {cutoff:.10g}. " + mend)


def is_constant(column: np.ndarray) -> bool:
    """Whether it is one value that was broadcast, as a default is."""
    return column.strides == (0,)


def _plainly_possible(lower: Floats, upper: Floats, count: Floats, entry: Floats) -> bool:
    """A few passes that clear most large data at once. A NaN fails each comparison."""
    count, entry = (x[:1] if is_constant(x) else x for x in (count, entry))
    in_range = lower.min() >= 0 and lower.max() < np.inf and upper.min() > 0
    counted = (
        count.min() >= 0 and count.max() <= _LARGEST_COUNT and np.all(count == np.floor(count))
    )
    entered = entry.min() >= 0 and (entry.max() == 0 or np.all(entry < lower))
    return bool(in_range and counted and entered and np.all(upper >= lower))
