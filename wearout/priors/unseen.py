"""What stands for the prior of draws that come from a user's own model."""

from __future__ import annotations

from dataclasses import dataclass

from wearout._checks import InputError
from wearout.priors.base import Prior
from wearout.priors.factors import Factor
from wearout.specification.spec import Specification, Statements


@dataclass(frozen=True)
class Unseen(Prior):
    """`statements` has the known values and the B lives that were given.

    `digests` tell which fits share their draws, and `unused` are the model's other variables.
    """

    statements: tuple[tuple[str, float | None], ...]
    digests: tuple[str, ...]
    unused: tuple[str, ...]
    same_likelihood: bool = False  # whether it was compared with that model's
    proper = False  # there is nothing to draw from

    def _statements(self, spec: Specification) -> Statements:
        return dict(self.statements)

    def _factors(self, spec: Specification) -> tuple[Factor, ...]:
        raise needs_the_prior("This")

    def __str__(self) -> str:
        return "that of your own model"


def needs_the_prior(what: str) -> InputError:
    return InputError(
        f"{what} needs the prior and the rest of your own model, which wearout has not seen. "
        "Do it with that model, and pass any new draws to wearout.from_idata."
    )


def require_seen(prior: Prior, what: str) -> None:
    if isinstance(prior, Unseen):
        raise needs_the_prior(what)
