import io
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from support import INF, PARAMS, SCHEMES, SHARED, field_data, needs_shared

import wearout as wo
from wearout.cli import main


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "pumps.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return wo.read(path, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "time,failed\n1.5,1\n3,0\n",
        "lower,upper\n1.5,1.5\n3,\n",
        "lower,upper,count,entry\n1.5,1.5,1,\n3,inf,1,0",
        "\ufeff Time , FAILED\r\n\r\n1.5, True\r\n3 ,false\r\n,\r\n",
        'failed;time\n1.0;"1.5"\n0.0;3\n',
        "time\tfailed\n1.5\t1\n3\t0\n".encode("utf-16"),
    ],
)
def test_layouts_and_dialects_give_the_same_records(read, content):
    data = read(content)
    assert (list(data.lower), list(data.upper), data.n) == ([1.5, 3], [1.5, INF], 2)


@pytest.mark.parametrize(
    "header", ["installed,failed", "installed,failure date", "mise en service,date de panne"]
)
def test_excels_day_numbers_are_never_taken_for_lives(read, header):
    content = f"{header}\n43538,44400\n43861,44880\n"
    with pytest.raises(wo.InputError, match=r"Excel's day numbers.*install_date"):
        read(content)
    assert list(read(content, columns={"install_date": 1, "failure_date": 2}).lower) == [862, 1019]
    assert list(read(content, columns={"time": 2}).lower) == [44400, 44880]


def test_lives_as_large_as_day_numbers_are_still_lives(read):
    data = read("installed,failure hours\n43538,44400\n43861,44880\n")
    assert list(data.upper) == [44400, 44880]


def test_an_empty_status_column_is_not_offered_a_code(read):
    with pytest.raises(wo.InputError, match="failed is empty") as refusal:
        read("time,failed\n1,\n3,\n")
    assert "--code" not in str(refusal.value)


def test_other_columns_are_kept(read):
    data = read("time,failed,cause,temp_c,country\n1,1,seal,40,NA\n3,0,,,FR\n")
    assert list(data.cause) == ["seal", None]
    assert list(data.covariates["country"]) == ["NA", "FR"]
    np.testing.assert_array_equal(data.covariates["temp_c"], [40, np.nan])


def test_a_missing_file_is_bad_input(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(ValueError, match="cannot be read"):
            wo.read(path)


def test_dataframes():
    frame = pd.DataFrame({"time": [1, 2], "failed": [True, False], "x": [3, 4]}, index=["a", "b"])
    data = wo.read(frame)
    assert (list(data.upper), list(data.covariates["x"])) == ([1, INF], [3, 4])
    nullable = pd.DataFrame({"lower": [1, 2], "upper": pd.array([1, None], "Int64")})
    assert list(wo.read(nullable).upper) == [1, INF]
    with pytest.raises(ValueError, match="row b: time -2 is negative"):
        wo.read(frame.assign(time=[1, -2]))
    durations = frame.assign(time=pd.to_timedelta([1, 2], "D"))
    assert list(wo.read(durations, unit="hours").lower) == [24, 48]
    with pytest.raises(ValueError, match="Convert them to numbers"):
        wo.read(frame.assign(time=pd.to_datetime(["2020-01-01"] * 2)), columns={"time": "time"})


@pytest.mark.parametrize("scheme", SCHEMES)
def test_records_survive_a_trip_through_a_file(read, scheme):
    frame = wo.simulate("weibull", SCHEMES[scheme], seed=0, **PARAMS["weibull"]).to_frame()
    pd.testing.assert_frame_equal(
        read(frame.to_csv(index=False)).to_frame(), frame, check_exact=True
    )


def rows(data):
    return sorted(zip(data.lower, data.upper, data.count, data.entry, strict=True))


TWO = [(10, 10, 1, 0), (20, INF, 1, 0)]
ONE_IS_A_FAILURE = (
    *("Censored (0=yes)", "Censored [0 = censored]", "Status (1=failed, 0=censored)"),
    *("Censored (1 if failed)", "Failed (0/1)", "Failed (at inspection)", "Not censored"),
)
ONE_IS_RUNNING = (
    *("event (1=censored)", "Failed (failed=0)", "Failed (0 = yes 1 = no)"),
    *("Still running", "En service", "Not failed"),
)


@pytest.mark.parametrize(
    "content",
    [
        *(f"time,{name}\n10,1\n20,0" for name in ("failed", "Failure", "event", "observed")),
        *(f"time,{name}\n10,0\n20,1" for name in ("censored", "Suspended", "censuré")),
        "time,censored\n10,FALSE\n20,TRUE",
        *(f"time;{name}\n10;1\n20;0" for name in ONE_IS_A_FAILURE),
        *(f"time;{name}\n10;0\n20;1" for name in ONE_IS_RUNNING),
        "State F or S,Time to F or S (hr)\nF,10\nS,20",
        "Number in State,State F or S,State End Time,Subset ID\n1,F,10,a\n1,S,20,a",
        "Last Inspected,State F or S,State End Time\n10,F,10\n20,S,20",
        "Start,End,Frequency\n10,10,1\n20,*,1",
        '"time" "event"\n"1" 10 1\n"2" 20 0',
        "Durée;État\n10;Défaillant\n20;Censuré".encode("mac-roman"),
        "Cycles;État\n10;Rompu\n20;Non rompu",
        "time,failed,Weight (kg)\n10,1,3\n20,0,5",
        "time,failed\n10,1\n20,0\n\nNote: 1 = failed and 0 = running",
        "id,time,failed\na,10,1\nb,20,0\nTotal,30,1\nMedian,15,",
        "time,failed\n10,T\n20,F",
        "time,censored\n10,F\n20,T",
        "time,failed,censored\n10,1,0\n20,0,1",
        "time,status,event\n10,2,1\n20,1,0",
        "time,state,failed\n10,TX,1\n20,CA,0",
        "time,status\n10,F\n20,S",
        "time,censored\n10,failed\n20,right",
        "time,cens\n10,none\n20,right",
        "Durée de vie (h);État\n10;Défaillant\n20;Censuré".encode("cp1252"),
        "Durée;Défaillance\n10;oui\n20;non".encode("cp850"),
        "time\n10\n20+",
        "10\n>20",
        "Failures,Suspensions\n10,20",
        "failure time,suspension time,id\n10,,a\n,20,b",
        "time,failures,suspensions\n10,1,0\n20,0,1",
        "time,failure mode\n10,seal\n20,censored",
        "lower,upper,state\n10,,exact\n20,20,right",
        "lower,upper\n10,10\n20,NA",
        "id,time,age,failed\n1,10,55,1\n2,20,60,0",
        "Pump test, site 3\nDate: 2020-01-02\n\n,time,failed,\n,10,1,\n,,,\n,20,0,\n",
        "sep=;\ntime;failed\n[h];[-]\n10;1\n20;0\n\nExported by the plant system",
        "time,failed\n10,1\ntime,failed\n20,0\nTotal,1",
        "id,time,failed\na,10,1\nb,20,0\nTOTAL,30,1",
        "time   failed\n----   ------\n  10   1\n  20   0\n",
        "| time | failed |\n|---|---|\n| 10 | 1 |\n| 20 | 0 |",
        '"time\n(h)",failed,note\n10,1,"a\nb"\n20,0,',
        "time,failed\r10 h,1\r20 h,0\r".encode("utf-16-be"),
        "installed,failed on,last seen\n2020-01-01,2020-01-11,\n2020-01-01,,2020-01-21",
        "Mise en service;Date de fin;Etat\n25/01/2020;04/02/2020;HS\n01/03/2020;21/03/2020;OK",
        'install date,end date,failed\n1 Jan 2020,"Jan 11, 2020",1\n1 févr. 2020,20200221,0',
    ],
)
def test_one_failure_and_one_survivor(read, content):
    assert rows(read(content)) == TWO


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1,234;2,5", [1.234, 2.5]),
        ("1,234;2.5", [1234, 2.5]),
        ("1.234;2,5", [1234, 2.5]),
        ("1,234;1,234,567", [1234, 1234567]),
        ("1.234;1.234.567", [1234, 1234567]),
        ("1 234,5;1\u202f000", [1234.5, 1000]),
        ("1'234.5;1E3", [1234.5, 1000]),
        ("0,123;1,000", [0.123, 1]),
    ],
)
def test_the_rest_of_the_file_settles_a_number(read, cells, expected):
    content = "time;failed\n" + "".join(f"{cell};1\n" for cell in cells.split(";"))
    assert list(read(content).lower) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,failed\n1,1\n\n-3,1\n", r"pumps.csv, line 4: time -3 is negative. Correct or"),
        ("time,failed\nabc,1\n2,7\n-1,0", r"(?s)line 2: time 'abc'.*line 3: failed is.*line 4"),
        ("time,failed\n,1\n", "line 2: time is empty"),
        ("time,failed\n1,1\n1,\n", "line 3: failed is empty"),
        ("time,failed\ninf,0\n", "line 2: time inf"),
        ("time,failed,count\n1,1,\n", "line 2: count is empty"),
        ("lower,upper\n5,#N/A\n", "line 2: upper '#N/A' is not a number"),
        ("lower,upper\n1,1\n5\n", "line 3: the row ends before"),
        ("time,failed\n1,5,1\n", "line 2: 3 cells under 2 headers"),
        ('time,failed,x\n1,1,"a\n2,0,b\n3,1,"c\n', "line 2: .*quotes"),
        ("time,failed,lower,upper\n1,1,1,1\n", "only one of the two"),
        ("time,Time,failed\n1,1,1\n", "two columns are named"),
        ("time,failed,entri\n5,1,4\n", "'entri' looks like 'entry'"),
        ("time,failed\n", "no record"),
        ("", "empty"),
        (b"PK\x03\x04\x00\xff", "not an xlsx workbook"),
        *((f"time,{name}\n1,0\n2,1", "ambiguous.*--code") for name in ("status", "censoring", "c")),
        *((f"time,{name}\n1,1\n2,2", "ambiguous.*--code") for name in ("failed", "censored")),
        ("time,status\n1,true\n2,false", "ambiguous"),
        *(
            (f"time,failed ({note})\n1,0\n2,1", "note in its header.*--code")
            for note in ("0", "1=bon", "censored", "0 means failed")
        ),
        ("time,state (F=fonctionnel)\n1,F\n2,HS", "note in its header"),
        ("time,status\n1,C\n2,S", "status is 'C'"),
        ("time,status\n1,F\n2,P", "--code P=MEANING --code F=MEANING"),
        *(
            (f"time,failed,{name}\n1,1,2\n2,0,5\n3,0,40", "looks like 'count'")
            for name in ("Number", "wt", "Nb pompes", "Vehicles", "No. of pumps", "Freq (n)")
        ),
        ("time,failed,n\n5,1,1\n6,1,2\n7,0,3\n9,0,4", "looks like 'count'"),
        ("time,failed,t0\n5,1,2", "looks like 'entry'"),
        ("time,time2,event\n2,10,1", "entry=time --column time=time2"),
        ("time,failures\n10,1\n20,0", "--column failures=failures.*--column status=failures"),
        ("lower,upper,failures\n0,10,2", "--column count=failures"),
        ("from,to,failures\n0,10,2", "lower=from --column upper=to"),
        ("time,tested,failed\n10,50,1", "'tested' seems to count units that have no row"),
        ("time,cumulative failures\n10,2\n20,5", "units that have no row"),
        ("running,failed\n10,1\n20,0", "could be the status of the times in 'running'"),
        ("time,why\n1,seal\n2,preventive\n3,leak", "'why' could"),
        ("year,failed\n2019,1\n2020,0", "calendar years"),
        ("time\n10\n30\n5 units still running at 40", "line 4"),
        ("id,time\na,10\nb,25\nMTBF,17.5\nMax,25", "line 5: .*statistic"),
        ("id,time\na,10\nb,25\n,35", "line 4: this row is the sum"),
        ("installed,failure date\n2020-01-02,9999-12-31", "stand for no date"),
        ("installed,failure date\n2020-01-02,?\n2020-01-02,2020-03-01", "line 2: .*not a date"),
        ("time,failed\n1,F\n2,F", "F could be a failure, or false"),
        ("time,status\n1,F\n2,scrapped", "line 3: status is 'scrapped'"),
        ("time,failed,censored\n1,1,0\n2,1,1", "line 3: .*disagree"),
        ("time,tag\n1,0\n2,1", "'tag' could"),
        ("time,etwas\n1,kaputt\n2,läuft\n3,läuft", "'etwas' could"),
        ("time,mark\n1,x\n2,\n3,", "'mark' could"),
        ("time,cause\n1,seal\n2,\n3,wear\n4,leak", "'cause' could"),
        ("time,failed\n120+,1", "contradicts"),
        ("lower,upper,state\n1,2,right", "contradict"),
        ("lower,upper,state\n,2,exact", "contradict"),
        ("time;failed\n1,234;1\n950;0", "line 2: '1,234' could be 1234 or 1.234.*--decimal"),
        ("time;failed\n1.234;1\n950;0", "could be 1234 or 1.234"),
        ("hours,km,failed\n1,2,1", "both 'hours' and 'km'"),
        ("start,stop,event\n1,2,1", "entry=start"),
        ("time (h),failed,entry (days)\n9,1,2", "units differ"),
        ("time,unit,failed\n1,days,1\n2,hours,0", "days and hours"),
        ("x,c,truncation type\n1,F,right", "right truncation.*cutoff"),
        ("failure time,censor time\n5,10\n,10", "a failure and a suspension"),
        ("time\n1\n2\n4\n5\n12", "line 6: this row is the sum"),
        ("id,time,failed\na,1,1\nb,2,0\nTotal,9,1", "does not add up"),
        ("installed,failed on\n01/02/2020,03/04/2020", "could be swapped.*--date-order"),
        ("installed,failed on\n2020-01-02,\n2020-01-02,2020-05-01", "line 2: .*--end"),
        ("installed,failed on\n2020-01-02,2020-02-30", "not a date"),
        ("installed,removed\n2020-01-02,2020-02-03", "whether the units had failed"),
    ],
)
def test_a_bad_or_ambiguous_file_is_refused_by_line_and_cause(read, content, message):
    with pytest.raises(wo.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("time,status\n10,2\n20,1", {"codes": {2: "failed", 1: "running"}}),
        ("time,failed\n10,0\n20,1", {"codes": {0: "failed", 1: "running"}}),
        (
            "Dauer;Art\n10;kaputt\n20;S",
            {"columns": {"time": "dauer", "status": 2}, "codes": {"kaputt": "failed"}},
        ),
        ("10,F\n20,S", {"columns": {"time": 1, "status": 2}}),
        ("time;failed\n10,000;1\n20;0", {"decimal": ","}),
        ("time,failed,count\n10,1,7\n20,0,8", {"covariates": ["count"]}),
        (
            "installed,failure date\n01/02/2020,11/02/2020\n01/02/2020,",
            {"date_order": "dmy", "end": "2020-02-21"},
        ),
        (
            "installed,failure date\n2020-01-01,2020-03-11\n2020-01-01,",
            {"unit": "weeks", "end": "2020-05-20"},
        ),
    ],
)
def test_an_option_settles_it(read, content, options):
    assert rows(read(content, **options)) == TWO


@pytest.mark.parametrize("name", ["# of units", "#units", "No. of items", "Nbre d'unités"])
def test_a_count_is_not_dropped(read, name):
    assert read(f"{name};time;failed\n2;10;1\n5;20;0").n == 7
    assert read(f"time;failed;{name}\n10;1;2\n20;0;5").n == 7


def test_naming_one_tally_does_not_drop_the_other(read):
    content, columns = "time,failures,removed\n10,2,0\n20,0,5", {"failures": "failures"}
    with pytest.raises(ValueError, match="--column suspensions=removed"):
        read(content, columns=columns)
    assert read(content, columns=columns | {"suspensions": "removed"}).running == 5


def test_the_index_of_a_frame(read):
    frame = pd.DataFrame({"time": [10, 20], "event": [1, 0], "count": [1, 1]})
    assert rows(wo.read(frame.set_index("event"))) == TWO
    assert rows(wo.read(frame.groupby(["time", "event"]).sum())) == TWO
    assert list(read(pd.DataFrame({"time": [10, 30, 35]}).to_csv()).upper) == [10, 30, 35]


def test_left_censoring_by_a_mark_and_a_firm_called_total(read):
    assert rows(read("time\n<50\n60\n70+")) == [(0, 50, 1, 0), (60, 60, 1, 0), (70, INF, 1, 0)]
    data = read("supplier,time,failed\nTotal,5,1\nShell,7,0\nTotal,9,0")
    assert (data.n, list(data.covariates["supplier"])) == (3, ["Total", "Shell", "Total"])


def test_only_times_are_all_failures_and_the_summary_says_so(read):
    data = read("Life (h)\n5\n7,5\n9")
    assert (data.failures, data.lower[1], data.unit) == (3, 7.5, "hours")
    assert "taken as a failure" in " ".join(wo.fit(data, "weibull", method="pmc").summary().notes)


def test_the_advice_of_a_refusal_can_be_pasted(tmp_path, capsys, monkeypatch):
    def check(*more):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"t,my tag\n5,-1\n7,1\n9,1")))
        return main(["check", "-", *more])

    assert check() == 2
    advice = re.search(r"--column.*?(?= \(in Python)", capsys.readouterr().err)[0]
    advice = advice.replace("MEANING", "running", 1).replace("MEANING", "failed")
    assert check(*shlex.split(advice), "--json") == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["failures"], result["running"]) == (2, 1)
    assert result["reading"]["columns"] == {"time": "t", "status": "my tag"}


ABER = {"columns": {"status": "MODE"}, "codes": {1: "failed", 0: "running"}}


@needs_shared
@pytest.mark.parametrize(
    ("name", "options", "counts", "best"),
    [
        ("EXA1.csv", {}, (127, 123), (1.12283, 21.3170, -492.51425)),
        ("DeviceH.csv", {}, (105, 7), (1.85878, 136.053, -47.40206)),
        ("CircuitPack06.csv", {}, (9986, 165), (0.38986, 2.16552e8, -1298.71577)),
        ("ABER17.DAT", ABER, (8, 5), (3.01702, 87.9563, -25.13104)),
    ],
)
def test_files_as_published(name, options, counts, best):
    path = SHARED / "field-data" / "raw" / name
    data = wo.read(path, **options)
    found = wo.mle(data, "weibull")
    assert (data.n, data.failures) == counts
    assert (*found.params.values(), found.loglik) == pytest.approx(best, rel=1e-5)
    if options:
        with pytest.raises(ValueError, match="'MODE' could"):
            wo.read(path)
    if name == "CircuitPack06.csv":
        assert rows(data) == rows(field_data("circuit_pack"))


def test_other_libraries_conventions():
    from scipy import stats

    every = [(0, 5, 1, 0), (3, 4, 1, 0), *TWO]
    assert rows(wo.Lifetimes.from_reliability([10], [20])) == TWO
    assert rows(wo.Lifetimes.from_surpyval([10, 20, 5, [3, 4]], [0, 1, -1, 2])) == every
    assert (
        rows(
            wo.Lifetimes.from_scipy(
                stats.CensoredData([10], left=[5], right=[20], interval=[[3, 4]])
            )
        )
        == every
    )
    late = [(10, 10, 3, 0), (20, INF, 4, 2)]
    assert rows(wo.Lifetimes.from_lifelines([10, 20], [1, 0], [0, 2], [3, 4])) == late
    assert rows(wo.Lifetimes.from_surpyval([10, 20], [0, 1], [3, 4], [-INF, 2])) == late
    with pytest.raises(ValueError, match="must be 2"):
        wo.Lifetimes.from_surpyval([[3, 4]], [0])
