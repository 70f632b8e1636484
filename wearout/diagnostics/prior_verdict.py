"""Who conflicts with the data, in which direction, and what to do."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Any

from wearout._checks import InputError
from wearout._findings import Finding, listing
from wearout.classical.information import worth_of
from wearout.diagnostics.agreement import Agreement
from wearout.diagnostics.conflict import ALARM, Conflict, Judge, ParameterTest, opinions
from wearout.diagnostics.verdict import Verdict
from wearout.predict.estimate import format_number
from wearout.priors.base import Prior
from wearout.priors.experts.elicited import Elicited
from wearout.priors.experts.expert import WHOLE_LIFE, Subject
from wearout.priors.experts.topics import pooled_subject
from wearout.priors.shape_ranges import rises_with_weibull_shape
from wearout.specification.spec import Specification

_SAME_THING = "Check that the prior and the data describe the same part, conditions and time unit."
_LEAST_SIZE = 0.5  # an opinion that is worth less might as well be left out
_SMALLER = (2, 4, 8, 16, 32)  # the factors by which a size is lowered, to find one that agrees


@dataclass(frozen=True)
class PriorTests:
    """By expert, and under None for the prior as a whole."""

    judge: Judge
    conflicts: dict[str | None, Conflict]

    @classmethod
    def of(cls, judge: Judge) -> PriorTests:
        prior = judge.target.prior
        if not isinstance(prior, Elicited):
            return cls(judge, {None: judge()})
        whole, stated = judge(), _stated_beside(prior)
        if len(prior._names) == 1 and not stated:
            return cls(judge, {prior._names[0]: whole})
        each: dict[str | None, Conflict] = {}
        for name in prior._names:
            found = whole if len(prior._names) == 1 else judge(prior.alone(name))
            # A wrong value beside them can make right experts look wrong.
            is_misled = any(test.name in stated for test in whole.failed)
            tests = [x for x in found.tests if x.name not in stated and not is_misled]
            each[name] = Conflict(tuple(tests), found.untested)
        return cls(judge, each | {None: whole})

    @property
    def whole(self) -> Conflict:
        return list(self.conflicts.values())[-1]

    def verdict(self) -> Verdict:
        target = self.judge.target
        if not opinions(target):
            return Verdict()
        unmet = target.prior.warnings if isinstance(target.prior, Elicited) else ()
        unchecked = tuple(
            f"what the prior says of {listing(names)}, which these data cannot test."
            for names in [self.whole.untested]
            if names
        )
        failed = {who: found.failed for who, found in self.conflicts.items() if found.failed}
        if len(failed) > 1:  # the pool only follows its experts
            failed.pop(None, None)
        if failed:  # whether a prior that is wrong was also met is beside the point
            return Verdict((self._conflict(failed),), unmet, unchecked)
        return Verdict(unmet, self._agreement(), unchecked)

    def _agreement(self) -> tuple[Finding, ...]:
        target, tests = self.judge.target, self.whole.tests
        if not tests:
            return ()
        least = min(test.p_value for test in tests)
        advice = f"The answers rest on it as well (least p-value {least:.2f})."
        with contextlib.suppress(InputError):
            if (size := target.prior._worth(target.spec)) and (of := _one_life(target.prior)):
                worth = worth_of(target.data, target.spec.stating({}), dict(of.at), of.cause)
                advice += f" The data are worth {worth:.3g} complete observations, "
                advice += f"and the prior {size:.3g}."
        names = listing([test.name for test in tests])
        return (
            Finding("prior_agrees", f"The data do not contradict the prior on {names}.", advice),
        )

    def _conflict(self, failed: dict[str | None, tuple[ParameterTest, ...]]) -> Finding:
        spec, by_claim = self.judge.target.spec, dict[str, list[str | None]]()
        for who, tests in failed.items():
            by_claim.setdefault(_claim(spec, tests), []).append(who)
        headline = " ".join(
            f"{_subject(names)} with the data, {claim}." for claim, names in by_claim.items()
        )
        who, (worst, *_) = min(failed.items(), key=lambda item: item[1][0].p_value)
        p_value = "below 0.001" if worst.p_value < 0.001 else f"{worst.p_value:.2g}"
        evidence = f"The p-value is {p_value}"
        if worst.by_the_data and not (worst.is_life and self._has_size(worst)):
            ends = " and ".join(format_number(x, 3) for x in worst.by_the_data)
            evidence += f", and without that statement {worst.name} is between {ends} at 95%"
        return Finding("prior_conflict", headline, f"{evidence}. {self._remedy(failed, worst)}")

    def _has_size(self, test: ParameterTest) -> bool:
        prior = self.judge.target.prior
        return bool(prior._worth(self.judge.target.spec)) and test.name not in _stated_beside(prior)

    def _remedy(
        self, failed: dict[str | None, tuple[ParameterTest, ...]], worst: ParameterTest
    ) -> str:
        if not self._has_size(worst):
            return f"{_SAME_THING} Widen or drop what is stated of {worst.name}."
        if _is_a_shape(self.judge.target.spec, worst.name):
            return "Widen the range of shapes, or ask whether another cause of failure is at work."
        prior, spec = self.judge.target.prior, self.judge.target.spec
        experts = prior.experts if isinstance(prior, Elicited) else ()
        factors = [x._subject for x in experts if x.name in failed and x.test]
        if factors and not worst.is_life and worst.name in spec.declared:
            return (
                f"That follows from {factors[0]}, which is how many times longer units live at the "
                "first than at the second. Check it, or report the answer without it as well."
            )
        also = f"eport the answer without {'them' if len(failed) > 1 else 'this opinion'} as well."
        if size := worst.is_life and self._size_that_agrees([who for who in failed if who]):
            return f"{_SAME_THING} Lower the size to {size:g}, or r{also}"
        return f"{_SAME_THING} R{also}"

    def _size_that_agrees(self, experts: list[str]) -> float | None:
        """One at which the statements can still be met, and pass with some room."""
        prior, spec = self.judge.target.prior, self.judge.target.spec
        accused: list[Prior] = [prior]
        if isinstance(prior, Elicited) and experts:
            accused = [prior.alone(name) for name in experts]
        now = min(one._worth(spec) or 1.0 for one in accused)
        for size in (float(f"{now / factor:.1g}") for factor in _SMALLER):
            if size < _LEAST_SIZE:
                break
            try:
                smaller = [one._resized(size) for one in accused]
                if any(isinstance(one, Elicited) and one.warnings for one in smaller):
                    return None
                tests = [test for one in smaller for test in self.judge(one).tests]
            except InputError:  # it cannot be resized, or a stated mean would not exist
                return None
            if tests and min(test.p_value for test in tests) > 1.5 * ALARM:
                return size
        return None

    def rows(self, pooled: Agreement) -> list[dict[str, Any]]:
        """For each expert, the test's outcome beside DAC, which measures the size of the gap."""
        prior, rows = self.judge.target.prior, []
        if not isinstance(prior, Elicited):
            return []
        for who, conflict in self.conflicts.items():
            alone = who is not None and len(prior._names) > 1
            found = pooled._for_prior(prior.alone(str(who))) if alone else pooled
            p_value = min((test.p_value for test in conflict.tests), default=None)
            row = {
                "expert": who,
                "dac": found.value,
                "p_value": p_value,
                "conflict": bool(conflict.failed),
            }
            if conflict.failed:
                largest = found._size_that_agrees() if found.conflict else found.largest_size()
                row |= {"direction": found.direction, "largest_size": largest}
            rows.append(row)
        return rows


def _stated_beside(prior: Prior) -> set[str]:
    return set(dict(prior.settings.stated)) if isinstance(prior, Elicited) else set()


def _one_life(prior: Prior) -> Subject | None:
    """The life that the whole prior is about, if there is one."""
    subjects = (
        set(map(pooled_subject, prior.experts)) if isinstance(prior, Elicited) else {WHOLE_LIFE}
    )
    (subject, *others) = subjects
    return None if others or subject.about != "life" else subject


def _is_a_shape(spec: Specification, name: str) -> bool:
    return any(spec.carrier(p.name) == name for x in spec.lives for p in x.member.shape_parameters)


def _subject(names: list[str | None]) -> str:
    if names == [None]:
        return "The prior conflicts"
    shown = listing([repr(name) for name in names])
    return f"Expert {shown} conflicts" if len(names) == 1 else f"Experts {shown} conflict"


def _claim(spec: Specification, tests: tuple[ParameterTest, ...]) -> str:
    worst = tests[0]
    if worst.is_life:
        is_one_of_many = len(spec.law.life_parameters) > 1 and worst.name in spec.declared
        which = f" ({listing([test.name for test in tests])})" * is_one_of_many
        return f"expecting {'longer' if worst.too_high else 'shorter'} lives than they show{which}"
    claim = "putting " + listing([f"{t.name} too {'high' if t.too_high else 'low'}" for t in tests])
    if spec.basic and worst.name == spec.law.shape_parameters[0].name:
        narrower = worst.too_high == rises_with_weibull_shape(spec.law)
        return f"{claim}, for {'less' if narrower else 'more'} scatter in the lives than they show"
    return claim
