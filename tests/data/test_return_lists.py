"""Lists of shipments and of returns, an earlier end, dead units and cutoffs. All are made up."""

import io

import numpy as np
import pandas as pd
import pytest
from data.warranty_support import RECORDS, merged, read
from support import INF, SHARED, needs_shared

import wearout as wo
from wearout.data.lifetimes import ages_at_end, calendar_of, dead_on_arrival, open_doubts

SHIPPED = "Month,Quantity|2023-10,200|2023-11,300|2023-12,250"
RETURNED = (
    "Ship month,Return month,Count|2023-10,2023-11,4|2023-10,2023-12,2|2023-10,2024-01,5|"
    "2023-11,2023-12,6|2023-11,2024-01,1|2023-12,2024-01,3"
)


def lists(shipped=SHIPPED, returned=RETURNED, **options):
    return read(shipped, returns=io.StringIO(returned.replace("|", "\n")), **options)


def with_days(text):
    for month in ("2023-10", "2023-11", "2023-12", "2024-01"):
        text = text.replace(month, f"{int(month[5:])}/1/{month[:4]}")
    return text


@pytest.mark.parametrize(
    ("shipped", "returned"),
    [
        (SHIPPED, RETURNED),
        (SHIPPED.replace("10,200", "10,150|2023-10,50") + "|Total,750", RETURNED + "|Total,,21"),
        (SHIPPED, RETURNED.replace("Ship month,Return month,Count", "shipped,returned,returns")),
        (SHIPPED, RETURNED.replace("Ship month,Return month,Count", "shipped_in,returned_in,n")),
        (  # Weibull++
            with_days(SHIPPED).replace("Month,Quantity", "Date In-Service,Quantity In-Service"),
            with_days(RETURNED).replace(
                "Ship month,Return month,Count", "Date In-Service,Date of Return,Quantity Returned"
            ),
        ),
        (with_days(SHIPPED), RETURNED),
        (
            "Lot,Month,Qty|A,Oct,200|B,Nov,300|C,Dec,250",
            "Lot,Returned,Qty|A,Nov,4|A,Dec,2|A,Jan,5|B,Dec,6|B,Jan,1|C,Jan,3",
        ),
        (SHIPPED, "Month,Nov-23,Dec-23,Jan-24|Oct-23,4,2,5|Nov-23,,6,1|Dec-23,,,3"),
        (
            "period,shipped|1,200|2,300|3,250",
            "shipment,return period,count|1,2,4|1,3,2|1,4,5|2,3,6|2,4,1|3,4,3",
        ),
        (
            "Month,Sold|Oct,200|Nov,300|Dec,250",
            "Month sold,Months in service,Claims|Oct,1,4|Oct,2,2|Oct,3,5|Nov,1,6|Nov,2,1|Dec,1,3",
        ),
    ],
)
def test_two_lists_give_the_records_of_their_chart(shipped, returned):
    data = lists(shipped, returned)
    assert (merged(data), data.reading.doubts) == (RECORDS, ())


def test_one_row_to_a_return_with_causes_and_models():
    data = lists(
        "Ship date,Model,Units|2024-01-01,A,10|2024-01-01,B,20|2024-02-01,A,30",
        "Claim number,Model,Ship date,Return date,Failure mode|7,B,2024-01-01,2024-01-20,seal|"
        "8,A,2024-02-01,2024-03-14,shaft",
        end="2024-04",
    )
    assert merged(data) == {(0, 1): 1, (1, 2): 1, (4, INF): 29, (3, INF): 29}
    assert list(data.cause[:2]) == ["seal", "shaft"]
    assert list(data.covariates["Model"]) == list("BAABA")


def test_days_give_ages_in_days_and_an_open_end_is_doubted():
    shipped = "Date,Qty|2024-01-03,10|2024-01-19,20"
    returned = "Shipped,Returned|2024-01-03,2024-01-13|2024-01-19,2024-02-02"
    data = lists(shipped, returned, end="2024-02-10")
    assert merged(data) == {(9, 10): 1, (13, 14): 1, (38, INF): 9, (22, INF): 19}
    assert (data.unit, calendar_of(data).coming(1)) == ("days", ["2024-02-11"])
    assert "--end" in lists(shipped, returned).reading.doubts[0]
    assert "mistyped" in " ".join(lists(end="2042-01").reading.doubts)


def test_two_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for title, text in (("Sales", SHIPPED), ("Returns", RETURNED)):
            frame = pd.read_csv(io.StringIO(text.replace("|", "\n")))
            frame.to_excel(book, sheet_name=title, index=False)
    with pytest.raises(wo.InputError, match="--sheet Sales --returns Returns"):
        wo.read(path)
    assert merged(wo.read(path, sheet="Sales", returns="Returns")) == RECORDS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2023-11,2023-12,6", "2023-11,2023-10,6", "line 5: the return, .* is before its shipment"),
        ("2023-11,2023-12,6", "2023-09,2023-12,6", "line 5: no shipment has the period '2023-09'"),
        ("2023-11,2023-12,6", "2023-11,later,6", "line 5: 'later' .* is not a period"),
        (",6", ",-6", "line 5: '-6' under 'Count'"),
        (",6", ",", "line 5: 'Count' is empty"),
        (",6", ",NA", "line 5: 'NA' under 'Count'"),
        (",6", ",600", "line 3: 601 units .* only 300"),
    ],
)
def test_bad_returns_are_refused(old, new, message):
    with pytest.raises(wo.InputError, match=message):
        lists(returned=RETURNED.replace(old, new))


def test_returns_alone_are_refused():
    with pytest.raises(wo.InputError, match=r"returns=.*cutoff"):
        read(RETURNED)
    with pytest.raises(wo.InputError, match="list of shipments"):
        read(SHIPPED.replace("Quantity", "Shipped"))


def test_a_return_earlier_in_the_month_of_its_shipment_is_refused():
    with pytest.raises(wo.InputError, match=r"line 2: .* before its shipment"):
        lists(returned="Ship date,Return date|2023-11-20,2023-11-05")


DATED = (
    "installed,failed on,cause|2020-01-01,2020-01-11,seal|2020-01-01,2020-03-01,shaft|"
    "2020-01-21,,|2020-01-26,,|2020-02-10,,"
)


def test_dated_records_as_of_an_earlier_day():
    data = read(DATED, end="2020-01-31")
    assert merged(data) == {(10, 10): 1, (30, INF): 1, (10, INF): 1, (5, INF): 1}
    assert (list(data.cause), list(ages_at_end(data))) == (["seal", *[None] * 3], [30, 30, 10, 5])
    assert "1 unit that failed after 2020-01-31" in " ".join(data.reading.notes)
    assert calendar_of(data).time_since("2020-01-21") == 10
    assert not data.reading.doubts
    assert "mistyped" in read(DATED, end="2020-01-03").reading.doubts[0]
    assert "mistyped" in read(DATED, end="2098-01-31").reading.doubts[0]
    with pytest.raises(wo.InputError, match="Correct the end"):
        read(DATED, end="2002-01-31")


def test_a_common_last_day_gives_a_calendar():
    text = "installed,end date,failed|2020-01-01,2020-01-11,1|2020-01-01,2020-02-01,0"
    data = read(text + "|2020-01-21,2020-02-01,0", unit="weeks")
    assert (calendar_of(data).end, calendar_of(data).coming(2)) == ("2020-02-01", None)
    np.testing.assert_allclose(ages_at_end(data), np.array([31, 31, 11]) / 7)
    assert calendar_of(read(text + "|2020-01-21,2020-01-25,0")) is None


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,status,count,site|0,F,2,a|10,F,1,b|20,S,1,c", {}),
        ("time,failures,suspensions|0,2,0|10,1,0|20,0,1", {}),
        (
            "installed,failed on,qty|2020-01-01,2020-01-01,2|2020-01-01,2020-01-11,1|2020-01-01,,1",
            {"end": "2020-01-21"},
        ),
    ],
)
def test_dead_on_arrival(text, options):
    with pytest.raises(wo.InputError, match=r"(?s)line 2.*--dead-on-arrival aside"):
        read(text, **options)
    lives, aside = {(10, 10): 1, (20, INF): 1}, read(text, dead_on_arrival="aside", **options)
    assert (merged(aside), dead_on_arrival(aside)) == (lives, 2)
    assert merged(read(text, dead_on_arrival=0.5, warranty=5, **options)) == lives | {(0, 0.5): 2}


@needs_shared
@pytest.mark.parametrize("name", ["transfusion", "circuits_100h", "vehicle_returns"])
def test_published_lists_with_cutoffs(name):
    path = SHARED / f"field-data/warranty/{name}.csv"
    data = wo.read(path)
    for one in (data, wo.read(data.to_frame())):
        assert list(one.cutoff) == list(pd.read_csv(path)["limit"])
        assert not any(doubt.is_likely for doubt in open_doubts(one))


@pytest.mark.parametrize(
    ("text", "options", "cutoffs", "is_doubted"),
    [
        ("time,cutoff|3,9|5,|7,inf", {}, [9, INF, INF], False),
        ("x,c,tr|3,F,9|5,S,inf", {}, [9, INF], False),
        ("time,window|3,9|5,8", {"columns": {"cutoff": "window"}}, [9, 8], False),
        ("time,limit|3,9|5,8", {"covariates": ["limit"]}, [INF, INF], False),
        ("time,status,limit (MPa)|3,F,9|5,F,8", {}, [INF, INF], False),
        ("time,status,cutoff|3,F,9|9,S,9", {}, [INF, INF], True),
        ("time,limit|3,9|5,4|2,8", {}, [INF] * 3, True),
    ],
)
def test_which_column_is_a_cutoff(text, options, cutoffs, is_doubted):
    data = read(text, **options)
    assert (list(data.cutoff), "cutoff" in " ".join(data.reading.doubts)) == (cutoffs, is_doubted)


def test_a_limit_is_no_cutoff_beside_survivors():
    assert np.isinf(read("time,status,limit|3,F,9|9,S,9").cutoff).all()
    with pytest.raises(wo.InputError, match="'zustand' could"):
        read("time,zustand,limit|3,kaputt,9|4,kaputt,9|9,heil,9|9,heil,9")
    with pytest.raises(wo.InputError, match=r"line 3: .* after its cutoff"):
        read("time,cutoff|3,9|5,4|2,8")


def test_a_dated_list_of_failures_can_take_cutoffs_from_the_end():
    text = "installed,failed on|2020-01-01,2020-01-11|2020-01-21,2020-01-25"
    assert "cutoff=end" in read(text, end="2020-01-31", all_failed=True).reading.doubts[0]
    data = read(text, end="2020-01-31", columns={"cutoff": "end"})
    assert (list(data.cutoff), data.reading.doubts) == ([30, 10], ())
