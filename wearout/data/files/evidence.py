"""The evidence on one column: what it looks like, by its header and by its values."""

from __future__ import annotations

import difflib

import numpy as np

from wearout.data.files.dates import holds_dates
from wearout.data.files.header_row import is_value
from wearout.data.files.status import key
from wearout.data.files.table import Column
from wearout.data.files.vocabulary import COUNT, THINGS, date_role, read_header
from wearout.data.units import UNITS

_INSPECTED = {"inspected", "inspectes", "examined", "checked", "controles", "tested", "testes"}
_OF_A_NUMBER = {"n", "no", "num", "number", "of", "de", "d", "total", "samples"}
LEFT_THE_TEST = {"withdrawn", "removed", "retires"}
_POPULATIONS = (
    *("at risk", "a risque", "on test", "sample size", "population", "remaining", "restants"),
    *("cumulative failures", "pannes cumulees", *LEFT_THE_TEST),
)
_COUNT_WORDS = {"count", "counts", "qty", "quantity", "quantite", "effectif", "weights", "units"}
_MAYBE_COUNTS = {"n", "number", "num", "weight", "wt", "wts", "poids", "repeats", "how many"}
_CUTOFF_WORDS = {"cutoff", "cut", "off", "tau", "limit", "limite", "observable"}
_OF_AN_AGE = {
    "max",
    "maximum",
    "age",
    "time",
    "at",
    "truncation",
    "observation",
    "reporting",
    "in",
    *UNITS,
}
_ENTRY_WORDS = {"entry", "entree", "truncation", "truncated", "troncature"}


def is_numeric(column: Column) -> bool:
    if column.floats is not None or column.kind == "m":
        return True
    cells = [cell for cell in column.sample(50) if cell != "*"]
    return 2 * sum(map(is_value, cells)) >= len(cells)


def rises_by_one(column: Column) -> bool:
    numbers = column.floats
    return numbers is not None and numbers.size > 1 and bool(np.all(np.diff(numbers) == 1))


def is_serial(column: Column) -> bool:
    """Whether it numbers the rows. A few counts can rise by chance."""
    if (numbers := column.floats) is None:
        return False
    least = 5 if rises_by_one(column) else 12
    return numbers.size >= least and bool(np.all(np.diff(numbers) > 0))


def is_an_identifier(column: Column) -> bool:
    """Row numbers and the like, which are no ages and no counts."""
    if read_header(column.name).is_an_identifier:
        return True
    numbers = column.floats
    if column.name == "column 1" and numbers is not None and are_whole(numbers):
        return bool(numbers.min() <= numbers.size and np.unique(numbers).size == numbers.size > 1)
    return rises_by_one(column) and len(column.blank) >= 5


def are_whole(numbers: np.ndarray | None) -> bool:
    """True of numbers that are not yet read, since they may be."""
    if numbers is None:
        return True
    return not any(np.any(np.floor(part) < part) for part in (numbers[:99], numbers))


def holds_calendar_years(column: Column) -> bool:
    if (years := column.floats) is None:
        return False
    return bool(np.any(years > 1800) and not np.any((years < 1800) | (years > 2200)))


def is_flags(column: Column) -> bool:
    if (numbers := column.floats) is not None and np.any(numbers[:999] > 1):
        return False
    return not column.blank.all() and {key(t) for t in column.distinct[1][:9]} <= {"", "0", "1"}


def is_named_like_a_count(column: Column) -> bool:
    header = read_header(column.name)
    words, phrase = header.words, " ".join(header.words)
    if header.role == "tally" or _COUNT_WORDS & set(words) or _is_misspelt(phrase, "count"):
        return True
    is_named_so = (
        phrase in _MAYBE_COUNTS
        or (COUNT | THINGS) & set(words[:1])
        or words[:2] in (("number", "of"), ("number", "de"), ("number", "d"))
        or THINGS & set(words[-1:])
    )
    return bool(is_named_so) and not header.has_other_unit and could_be_counts(column)


def could_be_counts(column: Column) -> bool:
    return are_whole(column.floats) and not is_serial(column)


def is_named_like_an_entry(column: Column) -> bool:
    header = read_header(column.name)
    if header.role in ("start", "lower"):
        return not header.has_other_unit
    if header.role == "right_truncation":
        return False
    return bool(_ENTRY_WORDS & set(header.words)) or _is_misspelt(" ".join(header.words), "entry")


def is_named_like_a_cutoff(column: Column) -> bool:
    """As "cutoff" and "age limit" are, and "stress limit" is not."""
    header = read_header(column.name)
    words = set(header.words) - _OF_AN_AGE
    is_named_so = words and words <= _CUTOFF_WORDS and not header.has_other_unit
    if not (is_named_so or header.role == "right_truncation"):
        return False
    return is_numeric(column) and not holds_dates(column)


def is_a_population(column: Column) -> bool:
    """Such as the number at risk or inspected, which includes units that have no row."""
    phrase = f" {' '.join(read_header(column.name).words)} "
    is_named_so = says_inspected(column) or any(f" {name} " in phrase for name in _POPULATIONS)
    return is_named_so and are_whole(column.floats) and not is_flags(column)


def says_inspected(column: Column) -> bool:
    """As "units inspected" does, and not "inspected by", or "inspected" over dates."""
    words = set(read_header(column.name).words)
    is_named_so = words & _INSPECTED and words <= _INSPECTED | COUNT | THINGS | _OF_A_NUMBER
    if not is_named_so or (numbers := column.floats) is None:
        return bool(is_named_so)
    is_a_day = np.all(numbers > 19_000_000) or np.all((numbers > 36_500) & (numbers < 50_000))
    return not (is_a_day or holds_calendar_years(column))


def _is_misspelt(phrase: str, word: str) -> bool:
    return bool(difflib.get_close_matches(phrase, [word], cutoff=0.8))


def suggested_role(column: Column) -> str | None:
    if holds_dates(column):
        role = date_role(column.name)
        return "entry_date" if role == "entry" else role
    header = read_header(column.name)
    if header.role == "entry" and not is_numeric(column):
        return "truncation_kind"
    if header.role in ("count", "start", "stop") and not is_numeric(column):
        return None
    if header.role == "count" and header.rank and (header.words != ("n",) or rises_by_one(column)):
        return None  # "number" and "n" also head a column of serial numbers
    return header.role
