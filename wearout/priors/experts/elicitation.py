"""From experts to a prior that shows what was stated beside what was achieved."""

from __future__ import annotations

import dataclasses
import html
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wearout._checks import InputError, ordered_range, positive, unknown_name
from wearout._findings import Finding, listing, wrap
from wearout.data.lifetimes import Lifetimes
from wearout.families.base import Family
from wearout.families.registry import get_family
from wearout.priors.base import Prior, require_same_unit
from wearout.priors.experts.expert import Expert
from wearout.priors.experts.opinion import Opinion, achieved, misfits, shape_of
from wearout.priors.factors import Factor
from wearout.priors.laws import Known, Law, law_statement
from wearout.priors.plain import Plain, encode
from wearout.priors.pools import POOLS, Pool
from wearout.priors.predictive import Part
from wearout.priors.shape_ranges import USUAL_SHAPES
from wearout.priors.stated import Stated
from wearout.specification.building import require_basic_model, specify
from wearout.specification.spec import Specification, Statements

_MEAN_OVER_MEDIAN = 5
_RULES, _CONCENTRATIONS = ("fit", "sum"), ("size", "kl")


Shape = Law | tuple[float, float] | Stated
"""What is known of the Weibull shape; or if it is `Stated`, of the fitted family's own."""


@dataclass(frozen=True)
class ElicitationSettings(Plain):
    family: str
    size: float | None
    shape: Shape
    pool: str
    rule: str
    concentration: str
    unit: str | None


def elicit(
    *experts: Expert,
    size: float | None = None,
    shape: Shape | float = USUAL_SHAPES,
    family: str = "weibull",
    pool: str = "log",
    rule: str = "fit",
    concentration: str = "size",
    unit: str | None = None,
) -> Elicited:
    """A prior whose predictive law says what the experts said. Print it to see how closely.

    Statements that cannot be met raise a `UserWarning`, and stay in the prior's `warnings`.

    Args:
        size: How many failures an opinion is worth, for each expert who has no size of their own.
        shape: The range of Weibull shapes allowed, or one that is known. Other families get those
            with the same scatter. For the Weibull it can also be a law, which is kept as it is.
        family: The family to show. Fitting another one works the prior out again for it.
        pool: ``log`` for a consensus of several experts, or ``linear`` for their mixture.
        rule: ``fit`` fits the predictive law to all of an expert's statements. ``sum`` adds one
            virtual sample for each, as Bousquet (2006) does, which does not honour them.
        concentration: How tight the shape's law is: tied to the ``size``, or by the
            Kullback–Leibler projection, ``kl``.
        unit: The time unit of the statements. Data in another named unit are then refused.
    """
    if not experts or not all(isinstance(expert, Expert) for expert in experts):
        raise InputError(
            "elicit takes one or more wearout.Expert; for a list, write elicit(*list)."
        )
    names = [expert.name for expert in experts]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two experts are named {repeated[0]!r}. Give each a name of their own.")
    for kind, value, known in (
        ("pool", pool, POOLS),
        ("rule", rule, _RULES),
        ("concentration", concentration, _CONCENTRATIONS),
    ):
        if value not in known:
            raise unknown_name(kind, value, known)
    size = None if size is None else positive("size", size)
    if isinstance(shape, int | float | np.number):
        shape = Known(positive("shape", shape))
    elif not isinstance(shape, Law | Stated):
        shape = ordered_range("shape", shape)
    name = _elicitable(specify(family))
    prior = Elicited.of(
        experts, ElicitationSettings(name, size, shape, pool, rule, concentration, unit)
    )
    for finding in prior.warnings:
        warnings.warn(str(finding), stacklevel=2)
    return prior


def _elicitable(spec: Specification) -> str:
    if spec.predictors or not spec.name.startswith("bertholon"):
        remedy = "The Bertholon model has it too; for others use prior={...} or --prior."
        require_basic_model(spec, "Elicitation", remedy)
    return spec.name


def _shape_name(family: Family) -> str | None:
    shapes = [parameter.name for parameter in family.shape_parameters]
    return "shape" if "shape" in shapes else next(iter(shapes), None)


def _shape_for(family: Family, shape: Shape) -> Law | tuple[float, float]:
    """A law for the family's own shape, or a range of Weibull shapes."""
    if isinstance(shape, Stated):
        for name in dict(shape.laws).keys() - {_shape_name(family)}:
            raise InputError(
                f"{name} cannot be stated beside experts. They settle the level of the lives, for "
                "a model with no formula, so only the shape can be stated too."
            )
        return shape.laws[0][1]
    if not isinstance(shape, Law) or family.has_conjugate_scale:
        return shape
    if isinstance(shape, Known):
        return Known(float(family.equivalent_shape(np.array(shape.value))))
    raise InputError(
        f"A law for the shape suits only the Weibull family. For the {family.title} "
        "family give a range of Weibull shapes, such as (1, 5)."
    )


def _opinion(expert: Expert, settings: ElicitationSettings) -> Opinion:
    family, size = get_family(settings.family), expert.size or settings.size
    shape = _shape_for(family, settings.shape)
    if size is None:
        size = expert._default_size()
        if expert.mean and family.has_conjugate_scale:  # keep the mean finite
            least = (shape.support if isinstance(shape, Law) else shape)[0]
            margin = 1 if len(expert._statements()) == 1 else 2
            size = max(size, margin / max(least, 1e-3) if family.shape_parameters else 2)
        elif expert.mean and not isinstance(shape, Law):  # keep it from resting on a remote tail
            size = max(size, shape[0] ** -2)
    return Opinion(expert._statements(), float(size), family, shape)


@dataclass(frozen=True, repr=False)
class Elicited(Prior):
    """What `wearout.elicit` returns. `members` holds each expert's own prior."""

    experts: tuple[Expert, ...]
    settings: ElicitationSettings
    members: tuple[Prior, ...]

    @classmethod
    def of(cls, experts: tuple[Expert, ...], settings: ElicitationSettings) -> Elicited:
        _shape_for(get_family(settings.family), settings.shape)  # which is no one expert's fault
        members = []
        for expert in experts:
            try:
                member = _opinion(expert, settings).prior(settings.rule, settings.concentration)
                member._factors(specify(settings.family))
            except InputError as error:
                raise InputError(f"Expert {expert.name!r}: {error}") from None
            members.append(member)
        return cls(experts, settings, tuple(members))

    @property
    def size(self) -> float:
        """How many failures the prior counts as: the weighted mean of the experts' sizes."""
        sizes = [_opinion(expert, self.settings).size for expert in self.experts]
        return float(np.average(sizes, weights=[expert.weight for expert in self.experts]))

    def alone(self, name: str) -> Elicited:
        """The prior of one of the experts."""
        names = [expert.name for expert in self.experts]
        if name not in names:
            raise unknown_name("expert", name, names)
        i = names.index(name)
        return Elicited(self.experts[i : i + 1], self.settings, self.members[i : i + 1])

    def table(self) -> pd.DataFrame:
        """Each statement as `stated`, as `used` after any correction, and as `achieved`.

        Those are probabilities for a quantile, and times for a mean or a mode.
        """
        return self._table.copy()

    def to_dict(self) -> dict[str, Any]:
        """What ``wearout elicit --json`` prints."""
        return {
            "family": self.settings.family,
            "size": self.size,
            "warnings": [finding.to_dict() for finding in self.warnings],
            "statements": self._table.to_dict("records"),
            "implied_shapes": {e.name: list(e.implied_shapes().values()) for e in self.experts},
            "prior": encode(self),
        }

    @cached_property
    def warnings(self) -> tuple[Finding, ...]:
        """One for each expert whose statements cannot be met."""
        missed = self._table[~self._table["met"]]
        return tuple(
            self._unmet(expert, rows)
            for expert in self.experts
            if len(rows := missed[missed["expert"] == expert.name])
        )

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = []
        for expert, member in zip(self.experts, self.members, strict=True):
            opinion = _opinion(expert, self.settings)
            predictive = opinion.predictive(member)
            for s in opinion.statements:
                value = achieved(predictive, s)
                stated, used = s.stated or s.time, s.probability or s.time
                met = bool(np.abs(misfits(s, value)).max() <= 1)
                if s.kind == "mean":  # a mean far above the median is met only in name
                    met &= bool(predictive.cdf(np.array(s.time / _MEAN_OVER_MEDIAN)) < 0.5)
                rows.append((expert.name, s.kind, s.time, stated, used, value, met))
        columns = ["expert", "statement", "time", "stated", "used", "achieved", "met"]
        return pd.DataFrame(rows, columns=columns)

    def _unmet(self, expert: Expert, missed: pd.DataFrame) -> Finding:
        headline = f"The statements of {expert.name!r} cannot be met."
        if (missed["statement"] == "mean").all() and np.allclose(
            missed["achieved"], missed["used"], 0.05
        ):
            median = self.alone(expert.name).predictive_quantile(0.5)
            advice = (
                f"The mean is reached only through a remote tail: half the lives would be below "
                f"{median:.3g}. Raise the least shape or the size, or state a quantile."
            )
            return Finding("unmet_statements", headline, advice)
        gaps = listing(
            [
                f"{shown_statement(row.statement, row.achieved)} for "
                f"{statement_label(row.statement, row.time)}, "
                f"not {shown_statement(row.statement, row.used)}"
                for row in missed.itertuples()
            ]
        )
        low, high = self._weibull_shapes()
        implied = list(expert.implied_shapes().values())
        corrected = expert.soften_to or expert.overconfident
        if self.settings.rule == "sum":
            remedy = "The summed rule does not honour its statements. Use the default rule."
        elif not get_family(self.settings.family).shape_parameters:
            remedy = "An exponential law has no shape to adjust. Use another family."
        elif np.isinf(missed["achieved"]).any():
            remedy = "This prior allows lives that have no mean. State a quantile in its place."
        elif implied and not corrected and max(implied) > high:
            remedy = (
                f"The statements imply a Weibull shape of up to {max(implied):.3g}, and {high:g} "
                "is the most allowed. Soften them (soften_to), correct them as overconfident, or "
                "widen the range of shapes if such steep wear-out is credible."
            )
        elif implied and min(implied) < low:
            remedy = (
                f"The statements imply a Weibull shape as low as {min(implied):.3g}, and {low:g} "
                "is the least allowed. Widen the range of shapes, or ask the expert again."
            )
        else:
            remedy = (
                "Raise the size, which narrows the prior; widen the range of shapes; try another "
                "family; or ask the expert which statements they are surest of."
            )
        return Finding("unmet_statements", headline, f"The nearest prior gives {gaps}. {remedy}")

    def _weibull_shapes(self) -> tuple[float, float]:
        shape = self.settings.shape
        if isinstance(shape, Stated):
            return shape.laws[0][1].support if self.settings.family == "weibull" else (0, np.inf)
        return shape.support if isinstance(shape, Law) else shape

    @property
    def _pool(self) -> Pool:
        return Pool(self.members, tuple(e.weight for e in self.experts), self.settings.pool)

    def _own_family(self) -> str:
        return self.settings.family

    def _for(self, spec: Specification) -> Elicited:
        if spec.name == self.settings.family:
            return self
        return Elicited.of(
            self.experts, dataclasses.replace(self.settings, family=_elicitable(spec))
        )

    def _statements(self, spec: Specification) -> Statements:
        return self._for(spec).members[0]._statements(spec)

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        return self._for(spec)._pool._factors(spec)

    def _factors_for(self, spec: Specification, data: Lifetimes) -> tuple[Factor, ...]:
        require_same_unit("The experts speak", self.settings.unit, data)
        return self._factors(spec)

    def _parts(self, spec: Specification) -> list[Part]:
        return self._for(spec)._pool._parts(spec)

    def _worth(self, spec: Specification) -> float:
        return self._for(spec).size

    def _resized(self, size: float) -> Elicited:
        """With every expert's size changed in the same proportion."""
        factor = size / self.size
        experts = tuple(
            dataclasses.replace(expert, size=factor * _opinion(expert, self.settings).size)
            for expert in self.experts
        )
        return Elicited.of(experts, self.settings)

    def _headline(self) -> str:
        who = listing([repr(expert.name) for expert in self.experts])
        pooled = f" ({self.settings.pool} pool)" if len(self.experts) > 1 else ""
        headline = f"elicited from {who}{pooled}, worth {self.size:.3g} failures"
        name, law = _shape_name(get_family(self.settings.family)), shape_of(self.members[0])
        if name and law and isinstance(self.settings.shape, Known | Stated):
            return f"{headline}, with {law_statement(name, law)}"
        return headline

    def __repr__(self) -> str:
        family = get_family(self.settings.family)
        unit = f"; times in {self.settings.unit}" if self.settings.unit else ""
        blocks = [wrap(f"Prior for the {family.title} family, {self._headline()}{unit}")]
        blocks += [wrap(f"WARNING: {finding}") for finding in self.warnings]
        blocks += [self._describe(*pair) for pair in zip(self.experts, self.members, strict=True)]
        times = self.predictive_quantile([0.05, 0.5, 0.95])
        blocks.append(
            "Under this prior 5% fail by {:.4g}, 50% by {:.4g} and 95% by {:.4g}.".format(*times)
        )
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _describe(self, expert: Expert, member: Prior) -> str:
        facts = [f"size {_opinion(expert, self.settings).size:.3g}"]
        if len(self.experts) > 1:
            facts.append(f"weight {expert.weight / sum(e.weight for e in self.experts):.0%}")
        if expert.soften_to:
            facts.append(f"softened to shape {expert.soften_to:g}")
        if expert.overconfident:
            facts.append("corrected for overconfidence")
        if expert.histogram:
            facts.append("a histogram whose last bin is open-ended")
        rows = self._table[self._table["expert"] == expert.name]
        columns = ["stated", "used", "achieved"]
        if rows["stated"].equals(rows["used"]):
            columns.remove("used")
        cells = pd.DataFrame(
            {name: list(map(shown_statement, rows["statement"], rows[name])) for name in columns},
            [f"  {label}" for label in map(statement_label, rows["statement"], rows["time"])],
        )
        lines = [wrap(f"{expert.name}: {', '.join(facts)}"), cells.to_string(col_space=9)]
        if implied := expert.implied_shapes():
            shapes = ", ".join(
                f"{b:.2f} ({100 * p:.3g}-{100 * q:.3g}%)" for (p, q), b in implied.items()
            )
            lines.append(wrap(f"  Weibull shapes implied as stated: {shapes}"))
        if law := shape_of(member):
            name = _shape_name(get_family(self.settings.family)) or "shape"
            lines.append(f"  {law_statement(name, law)}")
        return "\n".join(lines)


def statement_label(kind: str, time: float) -> str:
    return f"failed by {time:g}" if kind == "quantile" else f"the {kind}"


def shown_statement(kind: str, value: float) -> str:
    return f"{100 * value:.3g}%" if kind == "quantile" else f"{value:.4g}"
