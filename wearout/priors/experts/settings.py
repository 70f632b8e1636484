"""The options of an elicitation, and what they make of one expert's statements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wearout._checks import InputError
from wearout.families.base import Family
from wearout.priors.base import Prior
from wearout.priors.experts.expert import LIVES, Expert
from wearout.priors.experts.opinion import Opinion
from wearout.priors.laws import Known, Law
from wearout.priors.plain import Plain, added_field
from wearout.specification.building import specify

_FOR_A_MEAN = 3.0  # the size that gives the lives a variance, so that their mean can be simulated


@dataclass(frozen=True)
class ElicitationSettings(Plain):
    """`shape` is of Weibull shapes. `stated` is what is known of the model's own parameters."""

    family: str
    size: float | None
    shape: Law | tuple[float, float]
    pool: str
    rule: str
    concentration: str
    unit: str | None
    stated: tuple[tuple[str, Law], ...] = added_field(())

    def shape_for(self, member: Family) -> Law | tuple[float, float]:
        """A law for the member's own shape, or a range of Weibull shapes."""
        law, shape = member.unlabelled, self.shape
        if own := dict(self.stated).get(shape_name(member) or ""):
            return own
        if not isinstance(shape, Law) or law.has_conjugate_scale:
            return shape
        if isinstance(shape, Known):
            return Known(float(law.equivalent_shape(np.array(shape.value))))
        raise InputError(
            f"A law for the shape suits only the Weibull family. For the {law.title} "
            "family give a range of Weibull shapes, such as (1, 5)."
        )

    def size_of(self, expert: Expert, is_simulated: bool = False) -> float:
        given = None if expert._tells_its_width else expert.size or self.size
        has_mean = is_simulated and expert.mean and expert.about in LIVES
        return float(given or max(expert._default_size(), _FOR_A_MEAN if has_mean else 0))

    def opinion(self, expert: Expert, member: Family) -> Opinion:
        """For an expert who speaks of this one scale family."""
        law, shape, size = member.unlabelled, self.shape_for(member), self.size_of(expert)
        if expert.mean and not (expert.size or self.size):
            if law.has_conjugate_scale:  # keep the mean finite
                least = (shape.support if isinstance(shape, Law) else shape)[0]
                margin = 1 if len(expert._statements()) == 1 else 2
                size = max(size, margin / max(least, 1e-3) if law.shape_parameters else 2)
            elif not isinstance(shape, Law):  # keep it from resting on a remote tail
                size = max(size, shape[0] ** -2)
        return Opinion(expert._statements(), float(size), law, shape, expert.about == "scale")

    def own_prior(self, expert: Expert, member: Family) -> Prior:
        """Under that family's own names."""
        prior = self.opinion(expert, member).prior(self.rule, self.concentration)
        prior._factors(specify(member.unlabelled))  # refuses what it cannot hold
        return prior


def shape_name(member: Family) -> str | None:
    shapes = [parameter.name for parameter in member.shape_parameters]
    return "shape" if "shape" in shapes else next(iter(shapes), None)
