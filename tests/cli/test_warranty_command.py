import json

import pandas as pd
import pytest
from charts import chart_fit, simulated_chart

import wearout as wo
from wearout.cli import main

QUICK = ["--method", "pmc", "--draws", "2000", "--seed", "1"]


@pytest.fixture
def chart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_chart(1, warranty=8).to_excel("chart.xlsx", index=False)
    return "chart.xlsx"


def test_from_a_chart_to_a_page_and_a_table(chart, capsys, tmp_path):
    plan = ["--warranty", "8", "--shipments", "900,900", "1200", "--cost", "85", "--backtest", "2"]
    outputs = ["--report", "page.html", "--csv", "table.csv", "--save", "fit.nc"]
    assert main(["fit", chart, *QUICK, *plan, *outputs]) == 0
    forecast = chart_fit(chart, warranty=8).forecast(3, shipments=[900, 900, 1200], cost=85)
    written = pd.read_csv("table.csv", index_col="period")
    pd.testing.assert_frame_equal(
        written, forecast.table(), check_dtype=False, check_index_type=False
    )
    printed, page = capsys.readouterr().out, (tmp_path / "page.html").read_text("utf-8")
    assert f"{forecast.mean:,.0f} returns within 3 months" in page
    assert f"at a cost of {85 * forecast.mean:,.0f}" in page
    for text in (" ".join(printed.split()), page):
        for words in (
            "interval convention",
            "2025-02",
            "3,000 new units",
            "Without the last 2 months",
        ):
            assert words in text
    assert main(["report", "fit.nc", *plan, "--csv", "again.csv"]) == 0
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "table.csv").read_bytes()


def test_b_lives_and_one_sided_bounds(chart, capsys, tmp_path):
    asked = ["--b-life", "1", "--b-life", "10", "--one-sided", "--level", "0.95", "--warranty", "8"]
    assert main(["fit", chart, *QUICK, *asked, "--json", "--report", "page.html"]) == 0
    result, fit = json.loads(capsys.readouterr().out), chart_fit(chart, warranty=8)
    bounds = [row["lower"] for row in result["b_lives"]]
    assert bounds == pytest.approx(fit.quantile([0.01, 0.1]).interval(0.9)[0])
    assert len(result["forecast_table"]) == 8
    page = (tmp_path / "page.html").read_text("utf-8")
    for text in (page, repr(fit.summary(0.95, b_life=1, one_sided=True))):
        assert "95% lower bound" in text
        assert "B1 life" in text
        assert f"{bounds[0]:.4g}" in text


def test_usage_and_groups_from_the_command(tmp_path, capsys):
    frame = wo.example("secondary_circuit").to_frame()
    frame = frame.assign(rate=[2, 9] * (len(frame) // 2), site=["a", "b"] * (len(frame) // 2))
    frame.to_csv(path := str(tmp_path / "fleet.csv"), index=False)
    asked = [
        "fit",
        path,
        *QUICK,
        "--covariate",
        "rate",
        "--forecast",
        "4",
        "--usage",
        "rate",
        "--json",
    ]
    assert main([*asked, "--forecast-by", "site", "--replaced"]) == 0
    rows = json.loads(capsys.readouterr().out)["forecast_table"]
    fit = wo.fit(wo.read(path, covariates="rate"), "weibull", None, "pmc", 2000, 1)
    table = fit.forecast(4, usage="rate", by="site", replaced=True).table()
    assert {(x["group"], x["period"]): x["total"] for x in rows} == table["total"].to_dict()
    assert main([*asked, "--by", "site"]) == 0
    assert "forecast_4" in json.loads(capsys.readouterr().out)["groups"]["a"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--forecast 3 --shipments 1,200", "could be one number or several"),
        ("--forecast 3 --shipments 100 -5", "Each of --shipments must be a whole number"),
        ("--forecast 3 --usage -2", "--usage must be a finite number of 0 or more"),
        ("--cost 5", "Say how far ahead"),
        ("--csv out.csv", "--csv goes with --by or with --forecast"),
        ("--b-life 100", "percentage failed"),
    ],
)
def test_bad_flags(chart, capsys, flags, message):
    assert main(["fit", chart, *QUICK, *flags.split()]) == 2
    assert message in capsys.readouterr().err
