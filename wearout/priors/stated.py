"""What is known of some parameters, with the default prior for the rest."""

from __future__ import annotations

import ast
import dataclasses
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearout._checks import InputError, finite, unknown_name
from wearout.data.lifetimes import Lifetimes
from wearout.priors import laws
from wearout.priors.base import Prior, require_law, require_prior, require_same_unit
from wearout.priors.factors import Factor, law_factor
from wearout.priors.foreign_laws import own_law
from wearout.priors.independent_laws import family_with
from wearout.priors.laws import Known, Law, LogNormal, Uniform, law_statement
from wearout.priors.structure import completed
from wearout.priors.vague import Default, default, default_factor
from wearout.specification.spec import Specification, Statements

PriorLike = Prior | Mapping[str, Any] | None

_LARGEST_LOG = 40.0  # no life is longer than e^40, even in nanoseconds
_WRITTEN_LAWS = (
    *(laws.Normal, laws.PositiveNormal, laws.LogNormal, laws.Uniform, laws.LogUniform),
    *(laws.Gamma, laws.InverseGamma, laws.Beta, laws.Discrete),
)


@dataclass(frozen=True)
class Stated(Prior):
    """`rest` is None until there are data, and where nothing is left unsaid."""

    laws: tuple[tuple[str, Law], ...]
    rest: Default | None = None
    unit: str | None = None  # of the times stated, if a file names it

    def __post_init__(self) -> None:
        names = [name for name, _ in self.laws]
        for name, law in self.laws:
            require_law(name, law)
            if names.count(name) > 1:
                raise InputError(f"There are two statements about {name}. Keep one.")

    def _statements(self, spec: Specification) -> Statements:
        return {name: law.value if isinstance(law, Known) else None for name, law in self.laws}

    def _with_default(self, spec: Specification, data: Lifetimes) -> Prior:
        if self.rest is not None or set(spec.names) <= dict(self.laws).keys():
            return self
        return dataclasses.replace(self, rest=default(data))

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        said = dict(self.laws)
        factors = tuple(
            law_factor(p, said[p.name]) if p.name in said else default_factor(spec, p, self.rest)
            for p in spec.ordered_parameters
        )
        return completed(spec, factors, must_order=False)

    def _factors_for(self, spec: Specification, data: Lifetimes) -> tuple[Factor, ...]:
        require_same_unit("The prior is", self.unit, data)
        return self._factors(spec)

    @property
    def _leans_on_default(self) -> bool:
        return self.rest is not None

    def _own_family(self) -> str:
        return family_with({"shape", *dict(self.laws)})

    def __str__(self) -> str:
        said = ", ".join(law_statement(name, law) for name, law in self.laws)
        return said if self.rest is None else f"{said}; for the rest, the {self.rest}"


def as_prior(prior: object) -> Prior | None:
    """A prior as it is, or a dict of statements as one. None stands for the default."""
    if prior is None:
        return None
    if not isinstance(prior, Mapping):
        return require_prior(prior)
    said = tuple((str(name), as_law(str(name), value)) for name, value in prior.items())
    return Stated(said) if said else None


def as_law(name: str, statement: Any) -> Law:
    """A number is known, a pair is a uniform range, and a law is itself."""
    statement = own_law(name, statement)
    if isinstance(statement, LogNormal) and statement.mu > _LARGEST_LOG:
        meant = f"LogNormal({np.log(statement.mu):.3g}, {statement.sigma:g})"
        raise InputError(
            f"In {name} ~ {statement}, the first number is the log of the median. For a median "
            f"of {statement.mu:g}, write {meant}."
        )
    if isinstance(statement, Law):
        return statement
    if isinstance(statement, np.ndarray):
        statement = statement.tolist()
    if isinstance(statement, numbers.Real):
        return Known(finite(name, statement))
    if isinstance(statement, tuple | list) and len(statement) == 2:
        low, high = (finite(f"Each end of the range of {name}", end) for end in statement)
        if low >= high:
            raise InputError(
                f"The range of {name} must run from low to high, not {low:g} to {high:g}. "
                "For a known value, give one number."
            )
        return Uniform(low, high)
    raise InputError(
        f"What is known of {name} must be a number, a range such as (1.5, 3), or a law from "
        f"wearout.priors such as LogNormal(0.7, 0.3), not {statement!r}."
    )


def read_law(name: str, text: str) -> Law:
    """From ``2``, ``1.5..3`` or ``LogNormal(0.7, 0.3)``. The text is parsed and never evaluated."""
    by_name = {law.__name__.lower(): law for law in _WRITTEN_LAWS}
    text = " ".join(text.replace("−", "-").split())  # as pasted from a document
    try:
        if "(" not in text and "..." not in text:  # 0.1...5 could end at 5 or at .5
            ends = [float(end) for end in text.split("..", 1)]
            return as_law(name, ends if len(ends) == 2 else ends[0])
        match ast.parse(text, mode="eval").body:
            case ast.Call(ast.Name(id=kind), arguments, keywords):
                if kind.lower() not in by_name:
                    raise unknown_name("law", kind, [law.__name__ for law in _WRITTEN_LAWS])
                named = {str(word.arg): ast.literal_eval(word.value) for word in keywords}
                law = by_name[kind.lower()](*map(ast.literal_eval, arguments), **named)
                return as_law(name, law)
    except InputError:
        raise
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise InputError(
        f"Cannot read {text!r} as what is known of {name}. Write a number such as 2, a range such "
        "as 1.5..3, or a law with its numbers, such as LogNormal(0.7, 0.3)."
    )


def leans_on_default(prior: Prior) -> bool:
    """Whether any of it is scaled to the data."""
    return isinstance(prior, Default) or prior._leans_on_default
