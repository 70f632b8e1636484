"""Warranty charts as people save them. The charts here are made up, or simulated."""

import datetime
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from data.warranty_support import RECORDS, merged, read
from support import INF, SHARED, needs_shared

import wearout as wo
from wearout.data.lifetimes import ages_at_end, calendar_of, dead_on_arrival

CHART = (
    "Shipped in,Shipped,2023-11,2023-12,2024-01\n"
    "2023-10,200,4,2,5\n2023-11,300,,6,1\n2023-12,250,,,3"
)
BY_CALENDAR, BY_AGE = ("4,2,5", "_,6,1", "_,_,3"), ("4,2,5", "6,1,_", "3,_,_")


def chart(labels, header, cells=BY_CALENDAR, empty=""):
    rows = zip(labels.split(","), (200, 300, 250), cells, strict=True)
    body = [f"{label},{units},{row.replace('_', empty)}" for label, units, row in rows]
    return "\n".join([f"Month,Shipped,{header}", *body])


@needs_shared
@pytest.mark.parametrize("name", ["nevada_small", "nevada_large"])
@pytest.mark.parametrize("convention", ["interval", "end", "middle"])
def test_published_charts_give_the_reference_records(name, convention):
    reference = json.loads((SHARED / "reference/warranty.json").read_text())["warranty"][name]
    data = wo.read(SHARED / f"field-data/warranty/{name}.csv", convention=convention)
    assert merged(data) == {(a, b or INF): n for a, b, n in reference[convention]["records"]}
    assert (data.unit, data.reading.doubts) == ("months", ())
    assert f"convention {convention!r}" in " ".join(data.reading.notes)


@needs_shared
def test_a_chart_with_numbers_and_zeros():
    data = wo.read(SHARED / "odd-files/nevada.csv")
    assert (data.n, data.failures, data.reading.doubts) == (4600, 52, ())
    assert merged(data)[0, 1] == 3 + 4 + 2 + 3


@pytest.mark.parametrize("empty", ["", "0", "-", "*"])
@pytest.mark.parametrize(
    ("labels", "header", "unit", "coming"),
    [
        ("2023-10,2023-11,2023-12", "2023-11,2023-12,2024-01", "months", "2024-02"),
        ("2023-10,2023-11,2023-12", "2023-10,2023-11,2023-12", "months", "2024-01"),
        ("Oct-23,Nov-23,Dec-23", "Nov-23,Dec-23,Jan-24", "months", "Feb-24"),
        ("October,November,December", "November,December,January", "months", "February"),
        ("oct. 2023,nov. 2023,déc. 2023", "nov. 2023,déc. 2023,janv. 2024", "months", "févr 2024"),
        ("2023-10,2023-11,2023-12", "NOV,DEC,JAN", "months", "2024-02"),
        ("10/2023,11/2023,12/2023", "11/2023,12/2023,01/2024", "months", "02/2024"),
        ("202310,202311,202312", "202311,202312,202401", "months", "202402"),
        ("6/1/2023,7/1/2023,8/1/2023", "7/1/2023,8/1/2023,9/1/2023", "months", "2023-10"),
        ("31.10.23,30.11.23,31.12.23", "30.11.23,31.12.23,31.01.24", "months", "2024-02"),
        ("45200,45231,45261", "45231,45261,45292", "months", "2024-02"),
        ("2023-Q3,2023-Q4,2024-Q1", "2023-Q4,2024-Q1,2024-Q2", "quarters", "2024-Q3"),
        ("Q1,Q2,Q3", "Q2,Q3,Q4", "quarters", "Q1"),
        ("2020-W51,2020-W52,2020-W53", "2020-W52,2020-W53,2021-W01", "weeks", "2021-W02"),
        ("Week 51,Week 52,Week 1", "Week 52,Week 1,Week 2", "weeks", "Week 3"),
        ("7 Jan 24,14 Jan 24,21 Jan 24", "14 Jan 24,21 Jan 24,28 Jan 24", "weeks", "2024-02-04"),
        ("2019,2020,2021", "2020,2021,2022", "years", "2023"),
        ("1,2,3", "2,3,4", "months", "5"),
        ("1,2,3", "Month 1,Month 2,Month 3", "months", "Month 4"),
        ("A,B,C", "Returns Feb,Returns Mar,Returns Apr", "months", "May"),
    ],
)  # fmt: skip
def test_calendar_periods_in_any_spelling(labels, header, unit, coming, empty):
    data = read(chart(labels, header, empty=empty))
    assert (merged(data), data.unit, data.reading.doubts) == (RECORDS, unit, ())
    assert calendar_of(data).coming(1) == [coming]
    assert list(data.covariates["shipment"].unique()) == labels.split(",")


@pytest.mark.parametrize("empty", ["", "0", "-"])
@pytest.mark.parametrize("header", ["1,2,3", "Age 1,Age 2,Age 3", "M1,M2,M3", "0-1,1-2,2-3"])
@pytest.mark.parametrize("labels", ["2023-10,2023-11,2023-12", "Oct,Nov,Dec", "1,2,3", "A,B,C"])
def test_ages_across_the_top(labels, header, empty):
    data = read(chart(labels, header, BY_AGE, empty))
    assert (merged(data), data.reading.doubts) == (RECORDS, ())
    assert list(ages_at_end(data)) == [3, 3, 3, 2, 2, 1, 3, 2, 1]


@pytest.mark.parametrize(
    "text",
    [
        "Ship,Month1,Month2,Month3|200,4,2,5|300,*,6,1|250,*,*,3",  # Minitab
        "Sold Quantity,Sold Month,11/2023,12/2023,01/2024|200,10/2023,4,2,5|300,11/2023,0,6,1|"
        "250,12/2023,0,0,3",  # JMP
        "Pump returns, 2023||Month;Qty;Nov;Dec;Jan;Total|Oct;200;4;2;5;11|Nov;300;;6;1;7|"
        "Dec;250;;;3;3|Total;750;4;8;9;21||Source: the service desk",
        "Month,Qty,Nov,Dec,Jan,Total|Oct,200,4,2,5,11|Nov,300,,6,1,7|Dec,250,,,3,3|,750,4,8,9,21",
        "Month,Shipped,Returns,,|,,Nov,Dec,Jan|Oct,200,4,2,5|Nov,300,,6,1|Dec,250,,,3",
        "Period,2023-10,2024-01|Ship month,Shipped,Nov,Dec,Jan|Oct,2e2,4,2,5|Nov,300,,6,1|"
        "Dec,250,,,3",
        "Ship month\tShipped\tNov\tDec\tJan|Oct\t200\t4\t2\t5|Nov\t300\t\t6\t1|Dec\t250\t\t\t3",
        ",,2023,,2024|Month,Shipped,Nov,Dec,Jan|Oct,200,4,2,5|Nov,300,,6,1|Dec,250,,,3",
        ",,Nov,Dec,Jan|Month,Shipped,,,|Oct,200,4,2,5|Nov,300,,6,1|Dec,250,,,3",
        "Year,Month,Sales,2023-11,2023-12,2024-01|2023,10,200,4,2,5|,11,300,,6,1|,12,250,,,3",
        "Month,Shipped,Jan,Dec,Nov|Dec,250,3,,|Nov,300,1,6,|Oct,200,5,2,4",
        "Month,Shipped,1,2,3|Dec,250,3,,|Nov,300,6,1,|Oct,200,4,2,5",
        "Month,Shipped,Oct,Nov,Dec,Jan,Feb|Oct,200,,4,2,5,|Nov,300,,,6,1,|Dec,250,,,,3,",
        "Month,Nov,Dec,Jan,Total shipped|Oct,4,2,5,200|Nov,,6,1,300|Dec,,,3,250",
        "Month,Shipped,Nov,Dec,Jan|Oct,150,4,2,0|Oct,50,0,0,5|Nov,300,,6,1|Dec,250,,,3",
        "Date,Shipped,2023-11,2023-12,2024-01|2023-10-02,150,4,2,0|2023-10-17,50,0,0,5|"
        "2023-11-20,300,,6,1|2023-12-05,250,,,3",
        "Lot,Shipped,1,2,3|L7,150,4,2,0|L8,50,0,0,5|L9,300,6,1,|L12,250,3,,",
    ],
)
def test_layouts(text):
    data = read(text)
    assert (merged(data), data.reading.doubts) == (RECORDS, ())


@pytest.mark.parametrize("row", ["", "Nov,0,,,|", "Nov,,,,|", "Nov,0,0,0,0|"])
@pytest.mark.parametrize("header", ["Nov,Dec,Jan", "1,2,3"])
def test_a_period_with_no_shipment(row, header):
    last = ",,3" if "Jan" in header else "3,,"
    data = read(f"Month,Shipped,{header}|Oct,200,4,2,5|{row}Dec,250,{last}")
    assert merged(data) == {(0, 1): 7, (1, 2): 2, (2, 3): 5, (1, INF): 247, (3, INF): 189}


@pytest.mark.parametrize(
    "text",
    [
        "Period,2020-01-01,2020-12-31|Serial,time,status|7,10,F|8,20,S",
        "installed,failed on,end date,x1,x2|2020-01-01,2020-01-11,,3,4|2020-01-01,,2020-01-21,5,6",
        "lower,upper,ship date,m1,m2|10,10,2020-01-01,3,4|20,,2020-02-01,5,6",
    ],
)
def test_lives_beside_dates_or_numbered_columns_are_no_chart(text):
    assert merged(read(text)) == {(10, 10): 1, (20, INF): 1}


def test_shipments_that_have_not_been_watched():
    data = read(CHART + "|2024-01,400,,,|2024-02,500,,,")
    assert merged(data) == RECORDS | {(0, INF): 400}
    assert "Left out 500 units" in " ".join(data.reading.notes)


def test_other_columns_are_covariates_and_shipments_are_levels():
    data = read(
        "Model,Month,Shipped,2,3,4|A,1,200,4,2,5|A,2,300,,6,1|A,3,250,,,3|"
        "B,1,100,9,3,2|B,2,100,,1,7|B,3,100,,,2"
    )
    assert data.count[data.covariates["Model"] == "B"].sum() == 300
    assert {"shipment[2]", "shipment[3]"} <= set(wo.mle(data, "exponential", "shipment").params)


def test_workbooks_and_frames(tmp_path):
    months = [datetime.datetime(2023 + (m > 12), (m - 1) % 12 + 1, 1) for m in range(10, 14)]
    rows = [["Month", "Shipped", *months[1:]], [months[0], 200, 4, 2, 5]]
    rows += [[months[1], 300, None, 6, 1], [months[2], 250, None, None, 3]]
    book = openpyxl.Workbook()
    for row in [["Returns of pumps"], [], *rows, ["Total", 750, 4, 8, 9]]:
        book.active.append(row)
    book.save(path := tmp_path / "chart.xlsx")
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    frames = (
        frame.set_index("Month"),
        frame.set_index(["Month", "Shipped"]),
        pd.read_excel(path, engine="openpyxl"),
    )
    for source in (path, frame, *frames, pd.DataFrame(rows)):
        data = wo.read(source)
        assert (merged(data), calendar_of(data).end) == (RECORDS, "2024-01-31")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("200,4", "10,4", "line 2: 11 units .* only 10 were shipped"),
        ("300,,6", "300,2,6", "line 3: .* under '2023-11', but that is before"),
        ("4,2,5", "4,-2,5", "line 2: '-2' under '2023-12' is not a whole number"),
        ("4,2,5", "4,2.5,5", "line 2: '2.5' under '2023-12'"),
        ("6,1", "6,some", "line 3: 'some' under '2024-01'"),
        ("4,2,5", "4,,5", "line 2: the cell under '2023-12' is empty"),
        ("300", "many", "line 3: 'many' under 'Shipped'"),
        ("300", "", "line 3: .* only 0 were shipped"),
        ("2023-11,300", "2023-13,300", "line 3: '2023-13' .* is not a period"),
        ("2024-01", "2024-02", "'2024-02' is not the period after '2023-12'"),
        (",,6,1\n2023-12,250,,,3", ",6,1,\n2023-12,250,3,,", "If the columns are ages"),
    ],
)
def test_bad_cells_are_refused(old, new, message):
    with pytest.raises(wo.InputError, match=message):
        read(CHART.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Month,Shipped,1,2,3|1,200,4,2,5|2,300,0,6,0|3,250,0,0,0", "ages or calendar periods"),
        ("Month,Shipped,1,2,3|1,200,4,2,5|2,300,1,6,2|3,250,3,1,2", "ages or calendar periods"),
        ("Cumulative returns|Month,Shipped,1,2,3|1,200,4,6,9|2,300,6,7,|3,250,3,,", "cumulative"),
        ("Month,Shipped,1,2,3,Total|1,200,4,6,9,9|2,300,6,7,,7|3,250,3,,,3", "cumulative"),
        ("Month,Nov,Dec,Jan|Oct,4,2,5|Nov,,6,1|Dec,,,3", "how many units were shipped"),
        ("Month,Shipped,0,1,2|1,200,4,2,5|2,300,6,1,|3,250,3,,", "age 0.*--dead-on-arrival"),
    ],
)
def test_what_is_open_is_refused(text, message):
    with pytest.raises(wo.InputError, match=message):
        read(text)


@pytest.mark.parametrize("first", ["DOA", "0"])
def test_dead_on_arrival(first):
    text = f"Month,Shipped,{first},1,2,3|1,202,2,4,2,5|2,301,1,6,1,|3,250,0,3,,"
    aside = read(text, dead_on_arrival="aside")
    assert (merged(aside), dead_on_arrival(aside)) == (RECORDS, 3)
    assert merged(read(text, dead_on_arrival=0.25)) == RECORDS | {(0, 0.25): 3}


def test_a_warranty_censors_the_survivors():
    text = "Month,Shipped,1,2,3,4|1,100,3,2,_,_|2,100,1,4,_,|3,100,2,1,,|4,100,5,,,"
    capped = {(0, 1): 11, (1, 2): 7, (2, INF): 287, (1, INF): 95}
    for data in (read(text.replace("_", "")), read(text.replace("_", "0"), warranty=2)):
        assert (merged(data), calendar_of(data).recorded_to) == (capped, 2)
        assert ages_at_end(data).max() == 4
    kept = read(CHART, warranty=2)
    assert (merged(kept), calendar_of(kept).recorded_to) == (RECORDS, None)
    assert calendar_of(kept).warranty == 2
    assert "5 of the returns came after" in " ".join(kept.reading.notes)
    assert calendar_of(read(CHART, warranty=12)).warranty == 12


def simulated(rng, periods, shape, share, units=2000, limit=None, cumulative=False):
    """By age, with this `share` of a shipment failing within all the periods."""
    failed = 1 - (1 - share) ** ((np.arange(periods + 1) / periods) ** shape)
    cells = rng.multinomial(units, [*np.diff(failed), 1 - share], periods)[:, :-1].astype(float)
    cells[:, limit or periods :] = 0
    cells = cells.cumsum(axis=1) if cumulative else cells
    cells[np.add.outer(np.arange(periods), np.arange(periods)) >= periods] = np.nan
    frame = pd.DataFrame(cells, columns=[f"Age {age + 1}" for age in range(periods)])
    return frame.assign(Shipped=units, Month=np.arange(periods) + 1)


def test_returns_that_stop_at_one_age_are_doubted():
    rng = np.random.default_rng(0)
    frame = simulated(rng, 12, 1.5, 0.05, limit=6)
    (doubt,) = wo.read(frame).reading.doubts
    assert "--warranty 6" in doubt
    assert not wo.read(frame, warranty=6).reading.doubts
    frame.loc[1, "Age 8"] = 1
    for options in ({}, {"warranty": 6}):
        (doubt,) = wo.read(frame, **options).reading.doubts
        assert "goodwill" in doubt
    for shape in (0.4, 0.7, 1, 2, 4):
        assert not wo.read(simulated(rng, 12, shape, 0.02)).reading.doubts


def test_running_totals_are_doubted():
    frame = simulated(np.random.default_rng(0), 8, 1, 0.03, cumulative=True)
    assert "cumulative" in wo.read(frame).reading.doubts[0]


@pytest.mark.parametrize("end", ["2023-12", "Dec 2023", "December", "2023-12-31", "2024-01-15"])
def test_as_of_an_earlier_period(end):
    data = read(CHART, end=end)
    assert merged(data) == {(0, 1): 10, (1, 2): 2, (2, INF): 194, (1, INF): 294}
    assert calendar_of(data).periods == ("2023-11", "2023-12")


@pytest.mark.parametrize("end", ["2032-12", "2013-12", "Decembre 23x", 7])
def test_a_mistyped_end_is_refused(end):
    with pytest.raises(wo.InputError, match="end"):
        read(CHART, end=end)


def test_the_time_since_a_period():
    calendar = calendar_of(read(CHART))
    moments = ("2023-11", "Nov-23", "11/2023", "november", "2023-11-30", datetime.date(2023, 11, 1))
    assert [calendar.time_since(moment) for moment in moments] == [2] * 6
    assert calendar.time_since("2023-Q4") == 1
    weekly = read(chart("2024-01-07,2024-01-14,2024-01-21", "2024-01-14,2024-01-21,2024-01-28"))
    assert [calendar_of(weekly).time_since(day) for day in ("14 Jan 2024", "2024-01-20")] == [2, 2]
    for moment, message in {
        "2024-02": "after the end",
        "2020-01": "before the first",
        "2023-11-14": "within a period",
        "11/12/2023": "swapped",
        "soon": "no period",
    }.items():
        with pytest.raises(wo.InputError, match=message):
            calendar.time_since(moment)
