"""Which cells of a warranty chart have been observed, and at what age.

With calendar periods across the top, the returns fill the upper right triangle; with ages, the
upper left. Each way of reading the chart is an `Outline`, and the cells say which one fits.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._checks import Floats


@dataclass(frozen=True)
class Outline:
    """`ages` numbers each cell's period in service from 1, and `watched` is each row's last.

    A shipment's first period in service is `delay` after that of its label, which is at `starts`.
    `unsure` is what the cells left open.
    """

    cells: Floats
    starts: np.ndarray
    ages: np.ndarray
    watched: np.ndarray
    delay: int
    by_age: bool
    unsure: str = ""

    @property
    def recorded_to(self) -> int:
        """The greatest age with a cell that is not empty."""
        return int(self.ages[self.reached & ~np.isnan(self.cells)].max(initial=0))

    @property
    def reached(self) -> np.ndarray:
        return (self.ages >= 1) & (self.ages <= self.watched[:, None])

    @property
    def strays(self) -> np.ndarray:
        """Returns where there can be none."""
        return ~self.reached & (self.cells > 0)

    @property
    def holes(self) -> np.ndarray:
        """Empty cells among the returns. A row with none at all is another matter."""
        empty = np.isnan(self.cells)
        within = self.reached & (self.ages <= self.recorded_to)
        return within & empty & ~empty.all(axis=1, keepdims=True)

    @property
    def faults(self) -> int:
        return int(self.strays.sum() + self.holes.sum())

    def agrees_with(self, other: Outline) -> bool:
        if self.cells.shape != other.cells.shape:
            return False
        returned = self.cells > 0
        same_ages = np.array_equal(self.ages[returned], other.ages[returned])
        return same_ages and np.array_equal(self.watched, other.watched)


def by_calendar(cells: Floats, starts: np.ndarray, periods: np.ndarray) -> Outline:
    lags = periods - starts[:, None]
    delay, unsure = int(lags[:, 0].max()), ""
    if delay <= 0:  # there is a column for the period of each shipment, but is it used?
        own = cells[lags == 0]
        delay = int(np.isnan(own).all())
        if not delay and not np.any(own > 0) and np.any(cells[lags < 0] == 0):
            delay = int(periods[-1] > starts.max() and np.nansum(cells[lags == 1]) >= 5)
            taken = "the next one" if delay else "that one"
            unsure = (
                "No unit came back in the period of its shipment, and zeros do not show whether "
                f"one could have. Service is taken to start with {taken}."
            )
    watched = periods[-1] - starts - delay + 1
    return Outline(cells, starts, lags - delay + 1, watched, delay, False, unsure)


def by_age(
    cells: Floats, starts: np.ndarray, delay: int, has_age_zero: bool, is_sure: bool
) -> Outline:
    """`is_sure` is that the headers say ages, so that the returns may reach past the diagonal."""
    ages = np.broadcast_to(np.arange(1, cells.shape[1] + 1), cells.shape)

    def ending(end: int, unsure: str = "") -> Outline:
        return Outline(cells, starts, ages, end - starts, delay, True, unsure)

    filled = ~np.isnan(cells)
    ends = starts[:, None] + ages
    if not filled.any():
        return ending(int(starts.min()))
    if not filled[filled.any(axis=1)].all():
        recorded = ages <= ages[filled].max()
        edges = np.unique(np.where(filled, ends, ends[filled].min()).max(axis=1))[::-1]
        return ending(min(edges, key=lambda end: np.sum(filled != (recorded & (ends <= end)))))
    # Zeros do not show the edge. It should pass through the oldest row's last cell, or the newest
    # row's first.
    live = starts[filled.any(axis=1)]
    oldest, newest = int(starts.min() + cells.shape[1]), int(live.max() + 1)
    shown, corner = int(ends[cells > 0].max(initial=starts.min())), max(oldest, newest)
    if shown > corner:
        is_filled = np.mean(cells[(ends > corner) & (ends <= shown)] > 0) > 0.5
        return ending(shown if is_filled and is_sure else corner)
    if shown == corner or oldest == newest:
        return ending(corner)
    if has_age_zero and oldest == newest - 1 >= shown:
        return ending(oldest)
    end = min(end for end in (oldest, newest) if end >= shown)
    unsure = (
        "Zeros do not show which ages have been reached. The oldest shipment is taken to have "
        f"been watched for {end - starts.min()} periods."
    )
    return ending(end, unsure)


def starts_shown(cells: Floats, is_by_age: bool) -> np.ndarray:
    """Each row's period, by where its empty cells begin or end."""
    filled = ~np.isnan(cells)
    if not is_by_age:
        return np.where(filled.any(axis=1), filled.argmax(axis=1), cells.shape[1])
    return np.where(filled.any(axis=1), filled[:, ::-1].argmax(axis=1), cells.shape[1])


def is_a_triangle(empty: np.ndarray) -> bool:
    rows, periods = empty.shape
    if min(rows, periods) < 3:
        return False
    row, period = np.indices(empty.shape)
    before = np.asarray(period < row)
    beyond = np.asarray(period >= max(rows, periods) - row)
    outlines = (before, beyond, beyond[::-1], before[::-1])  # the newest may come first
    return any(empty[unseen].all() and empty[~unseen].mean() < 0.45 for unseen in outlines)
