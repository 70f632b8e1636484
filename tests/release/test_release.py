"""Programs written against a release keep working, and what it stored still opens."""

import json
from pathlib import Path

import pytest
from release import surface
from zoo import Frechet

import wearout as wo

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
# Each gave a wrong result, and docs/upgrading.md says so.
CORRECTED_DEFAULTS = [("wo.priors.bertholon_intervals", "tightness", "None")]


def frozen(release, part):
    return json.loads((release / f"{part}.json").read_text())


SAVED = [
    pytest.param(release / f"{name}.nc", stored, id=f"{release.name}-{name}")
    for release in RELEASES
    for name, stored in frozen(release, "fits").items()
]


def takes_the_same_calls(old, new):
    if old is None or new is None:
        return old == new
    positional = [parameter for parameter in old if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    added = [parameter for parameter in new if parameter not in old]
    return (
        new[: len(positional)] == positional
        and all(parameter in new for parameter in old)
        and all(default is not None for _, _, default in added)
    )


def test_a_changed_signature_would_be_seen():
    old = surface.signature(lambda a, b=1, *, c=2: None)
    assert takes_the_same_calls(old, surface.signature(lambda a, b=1, d=0, *, e=0, c=2: None))
    for broken in (
        lambda a, d=0, b=1, *, c=2: None,
        lambda a, b=2, *, c=2: None,
        lambda a, b=1: None,
        lambda a, b=1, *, c=2, d: None,
    ):
        assert not takes_the_same_calls(old, surface.signature(broken))


@each_release
def test_every_name_and_signature(release):
    then, now = frozen(release, "names"), surface.names()
    assert then.keys() - now.keys() == set()
    for name, parameter, default in CORRECTED_DEFAULTS:
        next(x for x in then[name] if x[0] == parameter)[2] = default
    assert [name for name in then if not takes_the_same_calls(then[name], now[name])] == []


@each_release
def test_every_flag(release):
    then, now = frozen(release, "flags"), surface.flags()
    assert {flag: now.get(flag) for flag in then} == then


@each_release
def test_every_json_key(release, tmp_path):
    assert set(frozen(release, "keys")) - set(surface.json_keys(tmp_path)) == set()


@pytest.mark.parametrize(("path", "stored"), SAVED)
def test_a_saved_fit_gives_the_same_answers(path, stored):
    fit = wo.load(path, Frechet() if "own" in path.stem else None)
    assert "changed_model" not in [finding.code for finding in fit.warnings]
    assert surface.answers(fit, stored["at"]) == pytest.approx(stored["answers"], rel=1e-9)
    prior = wo.priors.from_json(stored["prior"])
    assert prior == fit.prior
    assert json.loads(prior.to_json()) == json.loads(stored["prior"])
