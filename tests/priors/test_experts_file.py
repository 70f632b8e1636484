import json
import math

import pytest

import wearout as wo
from wearout.cli import main
from wearout.data.bundled import example_path

EXPERTS, DATA = (str(example_path(f"secondary_circuit{end}")) for end in ("_experts", ""))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "experts.toml").write_text(text, encoding, newline="")
        return wo.read_experts(tmp_path / "experts.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        '[[expert]]\nname = "é"\nquantiles = { "5%" = 100, "50 %" = 250 }',
        '[[expert]]\nname = "é"\nquantiles = { 0.05 = 100, 0.5 = 250 }',
        '[Expert]\r\nName = "é"\r\n[Expert.Quantiles]\r\n"0.5" = 250\r\n"5,0%" = 100\r\n',
    ],
)
def test_ways_of_writing_one_opinion(read, text, encoding):
    assert read(text, encoding).experts == (wo.Expert("é", {0.05: 100, 0.5: 250}),)


def test_every_key_of_format_1(read):
    prior = read("""
        format = 1
        unit = "hours"
        size = 5
        shape = [0.5, 4]
        pool = "linear"
        rule = "fit"
        concentration = "kl"
        [[expert]]
        name = "a"
        histogram = { 50 = 3, 90.5 = 1, beyond = 2 }
        weight = 2
        [[expert]]
        name = "b"
        quantiles = { "5%" = 40, "95%" = 60 }
        soften_to = 2
        soften_upper = 0.4
        size = 8
        [[expert]]
        name = "c"
        quantiles = { "5%" = 30 }
        mean = 60
        overconfident = true
    """)
    experts = (
        wo.Expert("a", histogram={50: 3, 90.5: 1, math.inf: 2}, weight=2),
        wo.Expert("b", {0.05: 40, 0.95: 60}, soften_to=2, soften_upper=0.4, size=8),
        wo.Expert("c", {0.05: 30}, mean=60, overconfident=True),
    )
    assert prior == wo.elicit(
        *experts, size=5, shape=(0.5, 4), pool="linear", concentration="kl", unit="hours"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[[expert]]\nname = "a"\nquantile = {}',
            "expert 1: Unknown key 'quantile'. Did you mean 'quantiles'",
        ),
        ('[[experts]]\nname = "a"', "Did you mean 'expert'"),
        ('[[expert]]\nname = "a"\nmean = 5\nshape = [1, 2]', "Move it above"),
        ("mean = 5", r"below a line \[\[expert\]\]"),
        ("", "no expert"),
        ("format = 2", "Upgrade"),
        ("[[expert]]\nmean = 5", "no name"),
        ('[[expert]]\nname = "a"\nmean = "long"', "Expert 'a': mean must be a finite number"),
        ('[[expert]]\nname = "a"\nquantiles = [1, 2]', "in braces"),
        ('[[expert]]\nname = "a"\nquantiles = { half = 2 }', "'half' in quantiles"),
        ('[[expert]]\nname = "a"\nquantiles = { 5 = 2 }', "For 5%, write 0.05"),
        ('[[expert]]\nname = "a"\nquantiles = { 5% = two }', "line 3.*in quotes"),
        ('pool = 1\n[[expert]]\nname = "a"\nmean = 5', "pool must be text"),
    ],
)
def test_a_bad_file_is_refused_by_cause(read, text, message):
    with pytest.raises(ValueError, match=f"experts.toml: .*{message}"):
        read(text)


def test_the_reports_study_from_the_command_line(capsys):
    assert main(["elicit", EXPERTS]) == 0
    shown = capsys.readouterr().out
    assert all(
        word in shown for word in ("worth 12 failures", "stated", "achieved", "33.1%", "11.67")
    )
    assert main(["elicit", EXPERTS, "--json", "--family", "lognormal"]) == 0
    assert len(json.loads(capsys.readouterr().out)["statements"]) == 6

    command = ["fit", DATA, "--experts", EXPERTS, "--method=pmc", "--seed=1", "--reliability=200"]
    assert main([*command, "--sensitivity"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "'operator' and 'manufacturer' conflict with the data, expecting longer lives" in shown
    assert "operator alone" in shown
    assert main([*command, "--sensitivity", "--json"]) == 0
    result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert [row["expert"] for row in result["experts"]] == ["operator", "manufacturer", None]
    survival = result["sensitivity"]["reliability at 200"]
    assert survival["as fitted"]["median"] == result["reliability"][0]["median"]
    ordered = [
        survival[name]["median"]
        for name in ("default prior", "operator alone", "as fitted", "manufacturer alone")
    ]
    assert ordered == sorted(ordered)
