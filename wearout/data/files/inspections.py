"""Tables of how many units were inspected at each time, and how many were found failed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wearout._checks import Floats, InputError
from wearout.data.files.evidence import (
    are_whole,
    is_a_population,
    is_an_identifier,
    is_named_like_a_count,
    says_inspected,
    suggested_role,
)
from wearout.data.files.options import option
from wearout.data.files.refusals import Roles
from wearout.data.files.table import Column, Table
from wearout.data.files.vocabulary import read_header

_ROWS_COMPARED = 1000


def inspection_roles(table: Table, roles: Roles, free: Sequence[Column]) -> Roles:
    """Empty unless it is such a table. The same units, seen again and again, are refused."""
    if len(table.columns) < 3:
        return {}
    counts = {
        column: np.nan_to_num(column.floats)
        for column in (*free, *filter(None, [roles.get("failures")]))
        if column is not roles["time"] and column.floats is not None and _could_be_a_tally(column)
    }
    named = [
        c for c in counts if read_header(c.name).about == "failed" or c is roles.get("failures")
    ]
    totals = [c for c in counts if is_a_population(c)]
    has_a_status = any(suggested_role(c) in ("status", "cause") for c in free if c not in counts)
    has_flags = any(not _is_plural(c) and counts[c].max() <= 2 for c in named)
    if not (totals or has_a_status or has_flags or "status" in roles):
        totals = [c for c in counts if suggested_role(c) == "count" or is_named_like_a_count(c)]
        totals = [c for c in totals if c not in named]
    for failed in named or (counts if totals else []):
        for total in totals or counts:
            is_sure = total in totals and (bool(named) or is_a_population(total))
            if total is not failed and _holds(counts[total], counts[failed], is_sure):
                followed = _could_be_followed(roles["time"], counts[total], counts[failed])
                if named and _is_a_total(total) and counts[failed].max() > 1 and not followed:
                    return {"failures": failed, "inspected": total}
                raise _unsettled(table, failed, total, bool(counts[failed].max() <= 1))
    return {}


def _is_plural(column: Column) -> bool:
    return "".join(read_header(column.name).words).endswith("s")


def _is_a_total(column: Column) -> bool:
    return says_inspected(column) or suggested_role(column) == "count"


def _could_be_a_tally(column: Column) -> bool:
    header = read_header(column.name)
    is_something_else = header.is_a_measure or header.is_a_label or header.about == "running"
    if column.floats is None or is_something_else or header.speaks_of_time:
        return False
    is_serial = is_an_identifier(column) and not header.about
    return are_whole(column.floats) and not is_serial and not np.any(column.floats < 0)


def _holds(total: Floats, failed: Floats, is_named: bool) -> bool:
    """Beside an ordinary count, failures of 0 and 1 are a status; and so are 0, 1 and 2."""
    is_a_tally = failed.max() > 2 or (is_named and total.max() > 1)
    return bool(is_a_tally and np.all(failed <= total) and total.min() > 0)


def _could_be_followed(time: Column, total: Floats, failed: Floats) -> bool:
    """Units that are followed grow fewer as they fail, or stay as many while failures add up."""
    times = np.arange(total.size) if time.floats is None else time.floats
    order = np.argsort(times[:_ROWS_COMPARED], kind="stable")
    times, total, failed = times[order], total[order], failed[order]
    is_later = times > times[:, None]
    is_fewer = total == (total - failed)[:, None]
    adds_up = (total == total[:, None]) & (failed >= failed[:, None])
    goes_on = np.any(is_later & (is_fewer | adds_up), axis=1)
    return bool(np.all(np.diff(total) <= 0) or 2 * goes_on.sum() >= is_later.any(axis=1).sum())


def _unsettled(table: Table, failed: Column, total: Column, has_flags: bool) -> InputError:
    named = option(columns={"inspected": total.name, "failures": failed.name})
    as_a_status = option(columns={"status": failed.name, "count": total.name})
    return table.error(
        f"{total.name!r} seems to count units that have no row, of which {failed.name!r} counts "
        f"those that failed. If each unit was inspected only once, give {named}. If the same units "
        "were followed, give a row to each interval's failures and to the survivors, under the "
        "headers lower, upper and count. "
        + f"If all the units of a row share its status, give {as_a_status}. " * has_flags
        + f"If it counts nothing, give {option(covariates=[total.name])}."
    )
