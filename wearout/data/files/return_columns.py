"""Which column of a list of returns holds what."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wearout.data.files.options import Options, option
from wearout.data.files.shipments import (
    COUNTING,
    IN_SERVICE,
    RETURNING,
    SHIPPING,
    Shipments,
    holds_counts,
    holds_periods,
    named_column,
    names_a_period,
    words_of,
)
from wearout.data.files.table import Column, Table
from wearout.data.files.vocabulary import read_header

RETURN_ROLES = ("returned", "age", "count", "cause")
_AGE = {"age", "mis"}
# "Claim number" numbers the claims, and "number of claims" counts them.
_NUMBERING = re.compile(r"(?i)(claim|return|rma|repair)[\W_]*(number|no|#)\W*$|(rma|claim|no)\.?$")


def refuse_one_list_alone(table: Table, options: Options) -> None:
    """With no survivors, the returns would pass for all the units that there are."""
    if options.columns or options.all_failed:
        return
    is_a_pair = len(table.columns) == 2 and any(holds_periods(c, True) for c in table.columns)
    if is_a_pair and any(words_of(c) & SHIPPING and holds_counts(c) for c in table.columns):
        raise table.error(
            f"this is a list of shipments. Give their returns too: {option(returns='FILE')}."
        )
    claims = RETURNING - {"failure", "failed", "fail", "panne", "defaillance"}
    sent = [c for c in table.columns if words_of(c) & (SHIPPING | IN_SERVICE) and says_when(c)]
    back = [c for c in table.columns if words_of(c) & RETURNING and says_when(c) and c not in sent]
    if not (sent and back) or back[0].blank.any():
        return
    headers = [read_header(c.name) for c in table.columns if c not in (sent[0], back[0])]
    if any(h.role in ("time", "lower") or (h.role == "status" and not h.rank) for h in headers):
        return
    if words_of(sent[0]) & SHIPPING or words_of(back[0]) & claims:
        dates = {"install_date": sent[0].name, "failure_date": back[0].name, "cutoff": "end"}
        raise table.error(
            "this is a list of returns, and the units that did not come back are missing. Read "
            f"the list of shipments, with this file as {option(returns='FILE')}. If the numbers "
            "shipped are not known, give each return its age and a cutoff, the greatest age at "
            "which it could have been listed, under the headers time and cutoff; or with full "
            f"dates, give {option(columns=dates, end='YYYY-MM-DD')}."
        )


def says_when(column: Column) -> bool:
    if column.blank.all() or (words_of(column) & COUNTING and not names_a_period(column)):
        return False
    return holds_periods(column, named=not names_a_period(column))


def return_roles(table: Table, shipments: Shipments, options: Options) -> dict[str, Column]:
    roles = {
        role: column for role in RETURN_ROLES if (column := named_column(table, options, role))
    }

    def take(role: str, *ranks: Sequence[Column]) -> None:
        for rank in () if role in roles else ranks:
            free = [c for c in rank if c not in roles.values() and c.name not in options.covariates]
            if len(free) > 1:
                raise table.error(
                    f"both {free[0].name!r} and {free[1].name!r} could be the column {role!r}. Set "
                    f"one aside, as in {option(covariates=[free[1].name])}."
                )
            if free:
                roles[role] = free[0]
                return

    columns, label = table.columns, shipments.column.name.casefold() if shipments.column else ""
    times = [column for column in columns if says_when(column)]
    take("returned", [c for c in times if words_of(c) & RETURNING and not words_of(c) & SHIPPING])
    ages = [c for c in columns if words_of(c) & _AGE or _is_time_in_service(c)]
    sent = [c for c in columns if words_of(c) & (SHIPPING | IN_SERVICE) and c not in ages]
    same = [c for c in columns if c.name.casefold() == label]
    sure = [c for c in same if c in sent or len(times) < 2 or "returned" in roles]
    take(
        "shipment",
        sure,
        [c for c in sent if c in times],
        [c for c in sent if holds_periods(c)],
        same,
    )
    if "age" not in roles:
        take("returned", [c for c in times if c not in ages])
    if "returned" not in roles:
        take("age", list(filter(holds_counts, ages)))
    if not roles.keys() & {"returned", "age"}:
        take("returned", [c for c in columns if words_of(c) & {"returned", "return"}])
    if "shipment" not in roles or not roles.keys() & {"returned", "age"}:
        raise table.error(
            "a list of returns says when each unit was shipped, and when it came back. Head the "
            f"first as in the list of shipments, and name the second: "
            f"{option(columns={'returned': 'NAME'})}."
        )
    causes = [c for c in columns if read_header(c.name).role == "cause"]
    take("cause", causes, [c for c in columns if words_of(c) & {"cause", "mode", "reason"}])
    free = [c for c in columns if not (words_of(c) & SHIPPING or read_header(c.name).is_a_label)]
    counted = [c for c in free if words_of(c) & (COUNTING - {"number", "amount"})]
    tallies = [c for c in free if words_of(c) <= COUNTING | RETURNING | {"of", "de", "no"}]
    tallies = [c for c in tallies if c in counted or holds_counts(c)]
    tallies = [c for c in tallies if not _NUMBERING.match(c.name) and "amount" not in words_of(c)]
    take("count", tallies, list(filter(holds_counts, counted)))
    return roles


def _is_time_in_service(column: Column) -> bool:
    words = words_of(column)
    return "service" in words and bool(words & {"days", "weeks", "months", "quarters", "years"})
