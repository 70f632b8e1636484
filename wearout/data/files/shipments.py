"""The shipments of a warranty chart or of a list: their labels, and how many units each had."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats
from wearout._findings import listing
from wearout.data.files.chart_heading import any_period
from wearout.data.files.options import Options, option
from wearout.data.files.roles import find_column
from wearout.data.files.table import TYPED, Column, Table, flag
from wearout.data.files.vocabulary import COUNT, THINGS, read_header
from wearout.data.periods import bare_label, step_named
from wearout.data.units import plain_words
from wearout.data.validation import RowProblems

WARRANTY_ROLES = ("shipment", "shipped")
SHIPPING = frozenset(
    [
        "ship",
        "ships",
        "shipped",
        "shipment",
        "shipments",
        "shipping",
        "sold",
        "sale",
        "sales",
        "delivered",
        "deliveries",
        "delivery",
        "dispatched",
        "produced",
        "production",
        "built",
        "build",
        "manufactured",
        "mfg",
        "cohort",
        "vintage",
        "expedie",
        "expedies",
        "expediees",
        "expedition",
        "expeditions",
        "livre",
        "livres",
        "livrees",
        "livraison",
        "livraisons",
        "vendu",
        "vendus",
        "vendues",
        "vente",
        "ventes",
        "geliefert",
        "verkauft",
    ]
)
IN_SERVICE = frozenset(["service", "installed", "install", "installation", "fielded", "population"])
RETURNING = frozenset(
    [
        "return",
        "returns",
        "returned",
        "claim",
        "claims",
        "claimed",
        "rma",
        "failure",
        "failures",
        "failed",
        "fail",
        "repair",
        "retour",
        "retours",
        "retourne",
        "retournes",
        "panne",
        "pannes",
        "defaillance",
        "defaillances",
    ]
)
COUNTING = COUNT | THINGS | {"n", "number", "volume", "size", "pcs", "menge", "anzahl", "amount"}
DASHES = ("-", "--", "–", "—", "−")
_EMPTY = {"", "*", ".", "x", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", *DASHES}
_WHOLE = re.compile(r"(\d+|[1-9]\d{0,2}(?P<mark>[,. '’\xa0\u202f])\d{3}((?P=mark)\d{3})*)")
_TOTAL = re.compile(r"(?i)(?<![a-z])((sub|sous)?tota(l|ls|le|ux)|sum|somme|summe|gesamt\w*|all)\b")
_STATISTIC = re.compile(r"(?i)\W*(cumul\w*|mean|average|moyenne|.*\b(rate|taux)\b|.*%)")


@dataclass(frozen=True)
class Shipments:
    """One to each row of `table`. `column` holds the `labels`, if the file has any."""

    table: Table
    column: Column | None
    labels: list[str]
    quantity: Column
    units: Floats
    others: tuple[Column, ...]

    @property
    def are_periods(self) -> bool:
        return self.column is not None and all(map(any_period, self.labels))


def words_of(column: Column) -> set[str]:
    return set(plain_words(column.name))


def is_total(text: str) -> bool:
    return _TOTAL.search(text) is not None


def _count(text: str, decimal: str | None) -> float:
    if text.startswith(TYPED):  # a true number, and not whole
        return -1
    text = text.lstrip("'")
    if text.lower() in _EMPTY:
        return np.nan
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+?\d\d?", text):
        number = float(text.replace(",", "."))
        return number if number.is_integer() else -1
    text = re.sub(r"[.,]00?$|(?<=^0)[.,]0+$", "", text)
    found = _WHOLE.fullmatch(text)
    if not found or len(text) > 18 or (decimal and found["mark"] == decimal):
        return -1
    return float(re.sub(r"\D", "", text))


def counts_in(column: Column, decimal: str | None = None) -> Floats:
    """NaN for an empty cell, and −1 for one that is no count. Being whole, 1.234 is 1234."""
    codes, texts = column.distinct
    return np.array([_count(text, decimal) for text in texts], float)[codes]


def flag_blanks(problems: RowProblems, column: Column) -> None:
    flag(problems, column.blank, "{name!r} is empty. Fill it in, or remove the row.", column)


def flag_bad_periods(problems: RowProblems, unread: np.ndarray, column: Column) -> None:
    message = "{cell!r} under {name!r} is not a period or a date. Write it as the others."
    flag(problems, unread, message, column)


def flag_bad_counts(problems: RowProblems, counts: Floats, column: Column) -> None:
    message = "{cell!r} under {name!r} is not a whole number of units, 0 or more. Correct it."
    flag(problems, counts < 0, message, column)


def holds_counts(column: Column) -> bool:
    counts = counts_in(column)
    return bool(np.sum(counts >= 0) > np.sum(counts < 0))


def holds_periods(column: Column, named: bool = False) -> bool:
    """Mostly. With `named`, bare numbers do not count."""
    cells = column.sample(60)
    hits = [any_period(x) is not None and not (named and _count(x, None) >= 0) for x in cells]
    return 2 * sum(hits) > len(hits)


def names_a_period(column: Column) -> bool:
    words = words_of(column)
    ends_so = plain_words(column.name)[-1:] in (["in"], ["on"], ["en"], ["le"])
    says_when = ends_so or bool({"date", "period", "periode", "datum", "when"} & words)
    return bool(says_when or any(len(word) > 1 and step_named(word) for word in words))


def is_a_sequence(column: Column) -> bool:
    """As numbered periods are, and quantities are not."""
    periods = [period for text in column.distinct[1] if (period := any_period(text))]
    numbers = np.unique([period.index for period in periods])
    if numbers.size < 2 or len(periods) < len(column.distinct[1]) - 1:
        return False
    return bool(np.median(np.diff(numbers)) <= 1.5 and numbers.size > 0.2 * len(column.blank))


def without_total_rows(table: Table, figures: Sequence[Column]) -> Table:
    """Those that are labelled so, and a last one with no label that adds up."""
    totals = np.zeros(len(table), bool)
    for column in table.columns:
        if column not in figures and column.floats is None:
            codes, texts = column.distinct
            hits = np.array([bool(is_total(x) or _STATISTIC.match(x)) for x in texts])[codes]
            if hits.any() and not hits.all():  # Total is also the name of a firm
                dated = [c for c in table.columns if holds_periods(c, named=True)]
                for row in np.flatnonzero(hits).tolist():
                    totals[row] |= not any(c is not column and any_period(c[row]) for c in dated)
    if not totals[-1] and any(c.blank[-1] and c.blank.sum() == 1 for c in table.columns):
        sums = [x[~totals] for x in map(counts_in, figures) if x[-1] > 0]
        totals[-1] = len(table) > 2 and bool(sums) and all(x[-1] == np.nansum(x[:-1]) for x in sums)
    return table.without(totals, "totals")


def named_column(table: Table, options: Options, role: str) -> Column | None:
    return find_column(table, options.columns[role]) if role in options.columns else None


def quantity_column(table: Table, columns: Sequence[Column], options: Options) -> Column | None:
    if column := named_column(table, options, "shipped"):
        return column
    taken = named_column(table, options, "shipment")
    numeric = [c for c in columns if holds_counts(c) and c is not taken]
    numeric = [c for c in numeric if not words_of(c) & RETURNING]
    plain = [c for c in numeric if not names_a_period(c) and not read_header(c.name).is_a_measure]
    counted = [c for c in plain if words_of(c) & COUNTING and not read_header(c.name).is_a_label]
    varied = [c for c in plain if not is_a_sequence(c)]
    ranks = (
        [c for c in counted if words_of(c) & SHIPPING],
        [c for c in varied if words_of(c) & SHIPPING],
        counted,
        [c for c in plain if words_of(c) & SHIPPING and np.nanmin(counts_in(c)) > 1],
        [c for c in varied if not read_header(c.name).is_a_label],
        [c for c in numeric if words_of(c) & (SHIPPING | COUNTING) and not is_a_sequence(c)],
    )
    best = next((rank for rank in ranks if rank), [])
    if len(best) > 1:
        raise table.error(
            f"both {best[0].name!r} and {best[1].name!r} could be the number shipped. Name it, "
            f"as in {option(columns={'shipped': best[0].name})}."
        )
    return best[0] if best else None


def label_column(table: Table, columns: Sequence[Column], options: Options) -> Column | None:
    if column := named_column(table, options, "shipment"):
        return column
    dated = [c for c in columns if holds_periods(c, named=True)]
    shipping = [c for c in dated if words_of(c) & (SHIPPING | IN_SERVICE)]
    if len(shipping) > 1:
        raise table.error(
            f"both {shipping[0].name!r} and {shipping[1].name!r} could be when the units went into "
            f"service. Name it, as in {option(columns={'shipment': shipping[1].name})}."
        )
    numbered = [c for c in columns if holds_periods(c)]
    ranks = (
        shipping,
        dated,
        sorted(filter(names_a_period, numbered), key=lambda c: step_named(c.name) == "years"),
        [c for c in columns if words_of(c) & SHIPPING],
        [c for c in numbered if is_a_sequence(c)],
        [c for c in columns if len(c.distinct[1]) == len(table) and c is table.columns[0]],
    )
    return next((rank[0] for rank in ranks if rank), None)


def labels_in(column: Column, others: Sequence[Column] = ()) -> list[str]:
    """With the year, if another column holds it."""
    codes, texts = column.distinct
    labels = np.array([bare_label(text.replace(TYPED, "")) for text in texts], object)[codes]
    if column.may_hold(TYPED):  # a spreadsheet has made a number of 2010.10
        labels = np.array([re.sub(r"^(\d{4}\.1)$", r"\g<1>0", x) for x in labels], object)
    years = [c for c in others if c is not column and step_named(c.name) == "years"]
    if not years or not holds_periods(years[0]):
        return list(labels)
    mark = {"quarters": "Q", "weeks": "W"}.get(str(step_named(column.name)), "")
    year, joined = "", []
    for row, label in enumerate(labels):
        year = years[0][row] or year  # it may be written only where it changes
        joined.append(f"{year}-{mark * label.isdigit()}{label}")
    are_dated = all((period := any_period(x)) and period.is_dated for x in joined)
    return joined if are_dated else list(labels)


def read_shipments(
    table: Table, columns: Sequence[Column], quantity: Column, options: Options
) -> Shipments:
    """`columns` are those that hold no returns."""
    aside = [find_column(table, name) for name in options.covariates]
    free = [c for c in columns if c is not quantity and c not in aside]
    column, units = label_column(table, free, options), counts_in(quantity, options.decimal)
    problems = RowProblems(len(table))
    flag_bad_counts(problems, units, quantity)
    labels = [str(row + 1) for row in range(len(table))]
    if column is not None:
        labels = labels_in(column, free)
        flag_blanks(problems, column)
        if holds_periods(column, named=True) or (names_a_period(column) and holds_periods(column)):
            unread = np.array([any_period(label) is None for label in labels])
            flag_bad_periods(problems, unread, column)
    problems.refuse(table.locate)
    others = tuple(c for c in columns if c not in (column, quantity))
    if unknown := [labels[row] for row in np.flatnonzero(np.isnan(units))[:5]]:
        note = f"With no quantity, nothing is taken to be shipped in {listing(unknown)}."
        table = dataclasses.replace(table, notes=(*table.notes, note))
    return Shipments(table, column, labels, quantity, np.nan_to_num(units), others)
