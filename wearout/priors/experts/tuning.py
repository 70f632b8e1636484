"""Turning a panel's dials until the prior, simulated, says what the experts said.

Where several experts speak of one thing, each *line-up* of one expert for each topic is tuned by
itself. The log pool averages the line-ups' dials, and the linear pool mixes their priors.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from wearout._checks import Floats, InputError
from wearout.families.base import Family, Order
from wearout.families.competing import require_causes
from wearout.families.ops import NUMPY
from wearout.families.parameters import Theta
from wearout.priors.experts.expert import Expert
from wearout.priors.experts.opinion import achieved, weighted_misfits
from wearout.priors.experts.panel import Panel
from wearout.priors.experts.topics import Topic
from wearout.priors.factors import Factor
from wearout.priors.plain import Plain
from wearout.priors.pools import mixture_of
from wearout.priors.predictive import Predictive, even_draws
from wearout.priors.vague import Default, default_around

_DRAWS, _FINAL_DRAWS = 1024, 8192
_MOST_LINE_UPS = 24
# What no one spoke of yields only as far as it must: until the statements are near enough. Pulls
# and errors are in tolerances of a statement.
_PULLS, _ANY_PULL, _NEAR_ENOUGH = (0.5, 0.25, 0.12, 0.05), 1e-3, 0.85
_NORMAL = np.linspace(-4, 4, 33)


@dataclass(frozen=True)
class Tuning(Plain):
    """It is stored with a prior, so that a saved fit keeps the very one that it was made with.

    `dials` has a setting for each line-up. `achieved` has a value for each of an expert's
    statements, unless they hold exactly. `idle` are the experts who found nothing left to settle.
    """

    model: str
    dials: tuple[tuple[tuple[str, float], ...], ...]
    achieved: tuple[tuple[float, ...], ...]
    idle: tuple[int, ...]


def model_key(panel: Panel) -> str:
    return " | ".join([panel.spec.name, *sorted(panel.spec.kept_above)])


def line_ups(panel: Panel) -> dict[tuple[int, ...], float]:
    """Each with its weight."""
    if math.prod(len(topic.experts) for topic in panel.topics) > _MOST_LINE_UPS:
        raise InputError(
            f"These experts can be combined in over {_MOST_LINE_UPS} ways, one for each thing that "
            "they speak of. Let those who agree speak as one."
        )
    every = itertools.product(*(topic.experts for topic in panel.topics))
    weights = {speakers: math.prod(panel.experts[i].weight for i in speakers) for speakers in every}
    return {speakers: weight / sum(weights.values()) for speakers, weight in weights.items()}


def tuned_factors(panel: Panel, tuning: Tuning) -> tuple[Factor, ...]:
    weights, settings = line_ups(panel), [dict(dials) for dials in tuning.dials]
    if panel.settings.pool == "linear":
        drafts = map(panel.draft, weights, settings)
        return mixture_of(panel.spec, [x.factors(panel.rest) for x in drafts], (*weights.values(),))
    shares = list(weights.values())
    mean = {key: float(np.dot([x[key] for x in settings], shares)) for key in settings[0]}
    return panel.draft(next(iter(weights)), mean, pool=True).factors(panel.rest)


@functools.lru_cache(maxsize=64)
def tune(panel: Panel) -> Tuning:
    rest = panel.rest or _stand_in(panel)
    dials, found, idle = [], dict[int, tuple[float, ...]](), set[int]()
    for speakers in line_ups(panel):
        values = _tuned(panel, speakers, rest)
        dials.append(tuple(values.items()))
        draft = panel.draft(speakers, values)
        idle.update(draft.speakers[topic] for topic in draft.idle)
        wanted = {
            t: i for t, i in draft.speakers.items() if t not in draft.exact and i not in found
        }
        theta = even_draws(panel.spec, draft.factors(rest), _FINAL_DRAWS) if wanted else {}
        for topic, i in wanted.items():
            law = implied(topic, panel.experts[i], theta)
            found[i] = tuple(min(achieved(law, s), 1e300) for s in panel.experts[i]._statements())
    each = tuple(found.get(i, ()) for i in range(len(panel.experts)))
    return Tuning(model_key(panel), tuple(dials), each, tuple(sorted(idle)))


def own_law(panel: Panel, tuning: Tuning, expert: int) -> Predictive:
    """Of the life that this expert speaks of, in the first line-up that has them."""
    pairs = zip(line_ups(panel), tuning.dials, strict=True)
    speakers, dials = next(pair for pair in pairs if expert in pair[0])
    factors = panel.draft(speakers, dict(dials)).factors(panel.rest or _stand_in(panel))
    topic = panel.topics[speakers.index(expert)]
    return implied(topic, panel.experts[expert], even_draws(panel.spec, factors, _DRAWS))


def _stand_in(panel: Panel) -> Default:
    """For the default prior, until there are data. Shares and factors do not depend on it."""
    ages = [
        panel.experts[topic.experts[0]]._anchor().time for topic in panel.topics if topic.is_life
    ]
    return default_around(min(ages, default=1.0))


def _tuned(panel: Panel, speakers: tuple[int, ...], rest: Default) -> dict[str, float]:
    from scipy import optimize

    first = panel.draft(speakers, {})
    start = {key: dial.start for key, dial in first.dials.items()}
    free = {key: dial for key, dial in first.dials.items() if dial.reach}
    if not free:
        return start
    reach, resists = np.transpose([(dial.reach, dial.resists) for dial in free.values()])
    experts = {t: panel.experts[i] for t, i in first.speakers.items() if t not in first.exact}

    def values(x: Floats) -> dict[str, float]:
        """The search takes steps relative to each number, so the turns are counted from 1."""
        turns = dict(zip(free, (x - 1).tolist(), strict=True))
        return {key: float(value + turns.get(key, 0)) for key, value in start.items()}

    def errors(x: Floats, pull: float) -> Floats:
        theta = even_draws(panel.spec, panel.draft(speakers, values(x)).factors(rest), _DRAWS)
        each = [weighted_misfits(implied(t, e, theta), e._statements()) for t, e in experts.items()]
        pulls = np.maximum(pull * resists, _ANY_PULL) * (x - 1)
        return np.nan_to_num(np.concatenate([*each, pulls]), nan=1e3)

    x = np.ones(len(free))
    for pull in _PULLS if resists.any() else _PULLS[:1]:
        bounds, effort = (1 - reach, 1 + reach), {"ftol": 3e-3, "xtol": 1e-4, "max_nfev": 30}
        found = optimize.least_squares(
            errors, x, bounds=bounds, diff_step=1e-3, args=(pull,), **effort
        )
        x = found.x
        if np.abs(found.fun[: -len(free)]).max() < _NEAR_ENOUGH:
            break
    return values(x)


@dataclass(frozen=True, eq=False)
class _Number:
    """The law of a positive number from draws of it, smoothed so that it can be tuned."""

    draws: Floats

    def cdf(self, x: Floats) -> Floats:
        logs = np.log(np.clip(self.draws, 1e-300, 1e300))
        width = 0.05 * np.ptp(np.nanquantile(logs, [0.25, 0.75])) + 1e-9
        return np.nanmean(special.ndtr((np.log(x) - logs) / width))

    def mean(self) -> float:
        return float(np.nanmean(self.draws))

    def mode(self, near: float) -> float:
        raise InputError("A mode can be stated for a scale at only one set of conditions.")


def implied(topic: Topic, expert: Expert, theta: Theta) -> Any:
    """The law of what the expert speaks of, under these draws: a `Predictive`, or its like."""
    law, place, member = topic.place.spec.law, topic.place, topic.member
    own = place.values(NUMPY, law.names, theta)
    with np.errstate(all="ignore"):
        if expert.about == "fraction":
            return _Number(special.expit(own["fraction"]))
        if member is None or expert.about in ("life", "weak"):
            return Predictive.of_draws(member or law, own)
        if expert.about == "share":
            return _Number(_share(law, member, own))
        fast = topic.test.values(NUMPY, [member.location], theta) if topic.test else {}
        return _Number(np.exp(own[member.location] - fast.get(member.location, 0.0)))


def _share(law: Family, member: Family, theta: Mapping[str, Floats]) -> Floats:
    """The chance that the others have not struck, averaged over this cause's own lives."""
    others = [x for x in require_causes(law).members if x != member]
    if not member.location:  # whose quantiles are slow to find
        return 1 - np.sum([_share(law, other, theta) for other in others], axis=0)
    columns = {name: NUMPY.column(x) for name, x in theta.items()}
    order = Order.of_log_survival(special.log_ndtr(-_NORMAL))
    log_t = member.shift(NUMPY, columns) + member.quantile(order, columns)
    spared = sum(x.log_survival(NUMPY, log_t - x.shift(NUMPY, columns), columns) for x in others)
    return np.exp(spared) @ special.softmax(-(_NORMAL**2) / 2)
