"""Tables of how many units were inspected at each time, and how many were found failed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearout._checks import Floats
from wearout.data.files.evidence import (
    INSPECTED,
    are_whole,
    is_a_population,
    is_an_identifier,
    suggested_role,
)
from wearout.data.files.options import option
from wearout.data.files.refusals import Roles
from wearout.data.files.table import Column, Table
from wearout.data.files.vocabulary import read_header


def inspection_roles(table: Table, roles: Roles, free: Sequence[Column]) -> Roles:
    """Empty unless it is such a table. The same units, seen again and again, are refused."""
    counts = {
        column: np.nan_to_num(column.floats)
        for column in (*free, *filter(None, [roles.get("failures")]))
        if column is not roles["time"] and column.floats is not None and _could_be_a_tally(column)
    }
    named = [
        c for c in counts if read_header(c.name).about == "failed" or c is roles.get("failures")
    ]
    totals = [c for c in counts if _says_inspected(c) or is_a_population(c)]
    for failed in named or (counts if totals else []):
        for total in totals or counts:
            if total is not failed and _holds(counts[total], counts[failed], total in totals):
                return _settled(table, failed, total, counts, is_named=bool(named))
    return {}


def _could_be_a_tally(column: Column) -> bool:
    header = read_header(column.name)
    is_something_else = header.is_a_measure or header.is_a_label or header.about == "running"
    if column.floats is None or is_something_else or header.speaks_of_time:
        return False
    is_serial = is_an_identifier(column) and not header.about
    return are_whole(column.floats) and not is_serial and not np.any(column.floats < 0)


def _says_inspected(column: Column) -> bool:
    return bool(set(INSPECTED) & set(read_header(column.name).words))


def _holds(total: Floats, failed: Floats, is_named: bool) -> bool:
    """Beside an ordinary count, failures of 0 and 1 are a status; and so are 0, 1 and 2."""
    is_a_tally = failed.max() > 2 or (is_named and total.max() > 1)
    return bool(is_a_tally and np.all(failed <= total) and total.min() > 0)


def _settled(
    table: Table, failed: Column, total: Column, counts: dict[Column, Floats], is_named: bool
) -> Roles:
    steps = np.diff(counts[total])
    # Units that are followed grow fewer as they fail, or stay as many as failures add up.
    dwindle = np.all(steps <= -counts[failed][:-1])
    add_up = not steps.any() and np.all(np.diff(counts[failed]) >= 0)
    is_a_total = _says_inspected(total) or suggested_role(total) == "count"
    if is_named and is_a_total and not (dwindle or add_up):
        return {"failures": failed, "inspected": total}
    named = option(columns={"inspected": total.name, "failures": failed.name})
    raise table.error(
        f"{total.name!r} seems to count units that have no row, of which {failed.name!r} counts "
        f"those that failed. If each unit was inspected only once, give {named}. If the same units "
        "were followed, give a row to each interval's failures and to the survivors, under the "
        f"headers lower, upper and count. If it is neither, give {option(covariates=[total.name])}."
    )
