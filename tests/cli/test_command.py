"""The command as a process."""

import json
import os
import subprocess
import sys

import pytest

from wearout.cli import main
from wearout.data.bundled import example_path

A1BIS = str(example_path("a1bis"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "absent.csv: cannot be read"),
        (["fit", A1BIS, "--family", "weibul"], "Did you mean 'weibull'"),
        (["fit", A1BIS, "--method", "x"], "Unknown method"),
        (["fit", A1BIS, "--draws", "0"], "draws must be"),
        (["fit", A1BIS, "--level", "95"], "write 0.95"),
        (["example", "x"], "Unknown example"),
    ],
)
def test_bad_input_gives_status_2_and_a_message(arguments, message, capsys):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err


def run(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", "wearout", *arguments],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )


def test_a_bad_row_gives_no_traceback(tmp_path):
    path = tmp_path / "pumps.csv"
    path.write_text("time,failed\n5,1\n-3,1\n")
    result = run("fit", str(path), "--json")
    assert (result.returncode, result.stdout) == (2, "")
    assert (
        result.stderr
        == f"wearout: {path}, line 3: time -3 is negative. Correct or remove the row.\n"
    )


def test_the_main_job_runs_without_a_c_compiler(tmp_path):
    result = run("fit", A1BIS, "--family=exponential", "--json", "--seed=1", PATH=str(tmp_path))
    assert (result.returncode, result.stderr) == (0, "")
    scale = json.loads(result.stdout)["parameters"]["scale"]
    assert scale["low"] < 13_114.67 < scale["high"]
