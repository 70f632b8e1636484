"""What is written never replaces data, and never commands or overflows a terminal."""

import io
import os
import subprocess
import sys

import pytest

import wearout as wo
from wearout.cli import main

DATA = "time,failed,part\n5,1,a\n8,1,a\n9,1,b\n12,0,b\n"
QUICK = ["--method", "pmc", "--seed", "1"]
OUTPUTS = [["--report"], ["--save"], ["--by", "part", "--csv"]]


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "in.csv"
    path.write_text(DATA)
    return path


@pytest.mark.parametrize("flags", OUTPUTS)
def test_the_command_replaces_only_a_file_of_the_same_kind(path, flags, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(DATA.encode())))
    assert main(["fit", "-", *QUICK, *flags, str(path)]) == 2
    assert "would be lost" in capsys.readouterr().err
    assert path.read_text() == DATA
    out = path.with_name("out")
    out.touch()
    for _ in range(2):
        assert main(["fit", str(path), *QUICK, *flags, str(out)]) == 0
    for others in (other for other in OUTPUTS if other != flags):
        assert main(["fit", str(path), *QUICK, *others, str(out)]) == 2


@pytest.mark.parametrize("content", [DATA, "<html><table><tr><td>time<tr><td>5<tr><td>7</table>"])
def test_python_does_not_write_over_data_either(path, content):
    path.write_text(content)
    fit = wo.fit(wo.read(path), "exponential", method="pmc")
    for write in (fit.save, lambda to: wo.report(fit, to)):
        with pytest.raises(wo.InputError, match="would be lost"):
            write(path)
    assert path.read_text() == content


def test_control_characters_are_spelt_out(path, capsys):
    name = "seal\x1b[2J\x9b\x07\u202e"
    path.write_text(f"time,cause\n5,{name}\n8,{name}\n9,wear\n11,wear\n", encoding="utf-8")
    assert main(["fit", str(path), *QUICK, "--all-failed", "--family", "competing_risks"]) == 0
    fit = wo.fit(wo.read(path, all_failed=True), "competing_risks", method="pmc")
    prior = wo.elicit(wo.Expert(name, {0.5: 10}))
    for text in (capsys.readouterr().out, fit, fit.cause_share(name), prior):
        assert r"seal\x1b[2J" in str(text)
        assert not set(str(text)) & set("\x1b\x9b\x07\u202e")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a full device")
@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("check in.csv > /dev/full", "standard output cannot be written (No space"),
        ("check in.csv >&-", "standard output cannot be written (it is closed"),
        ("check - <&-", "standard input: cannot be read"),
        ("check absent.csv 2> /dev/full", ""),
    ],
)
def test_a_full_or_closed_stream(path, rest, message):
    command = f"'{sys.executable}' -m wearout {rest}"
    done = subprocess.run(command, shell=True, cwd=path.parent, capture_output=True, text=True)
    assert done.returncode == 2
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == bool(message)
