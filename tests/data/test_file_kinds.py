"""Workbooks, Parquet, random dialects, damage and limits."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from data.test_reading import TWO, rows
from support import INF

import wearout as wo
from wearout._limits import LIMITS


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(file)
    return file.getvalue()


def parquet(frame):
    return frame.to_parquet()


def read(content, **options):
    return wo.read(io.BytesIO(content), **options)


TABLE = [["Pumps"], [], [None, "Time (h)", "Failed"], [None, 10, True], [None, "20", False]]


def test_a_workbook_with_a_cover_sheet():
    assert rows(read(workbook(Notes=[["About these data"]], Data=TABLE))) == TWO


def test_the_choice_of_sheet():
    content = workbook(A=[["time"], [1.234]], B=TABLE)
    assert rows(read(content, sheet="b")) == rows(read(content, sheet=2)) == TWO
    assert read(content, sheet="A").lower == 1.234
    with pytest.raises(ValueError, match="'A', 'B' all hold tables.*--sheet"):
        read(content)


@pytest.mark.parametrize(("cell", "message"), [("#N/A", "#N/A"), ("=A3*2", "never calculated")])
def test_a_broken_cell_is_not_a_running_unit(cell, message):
    with pytest.raises(ValueError, match=f"sheet 'A', row 3: .*{message}"):
        read(workbook(A=[["lower", "upper"], [1, 2], [3, cell], [4, None]]))


def test_dates_in_a_workbook_and_in_a_frame():
    day = datetime.datetime
    lines = [
        ["Installed", "Failure date"],
        [day(2020, 1, 2), day(2020, 1, 12)],
        [day(2020, 1, 2), None],
    ]
    assert rows(read(workbook(A=lines), end="2020-01-22")) == TWO
    frame = pd.DataFrame(lines[1:], columns=lines[0])
    assert rows(wo.read(frame, end=datetime.date(2020, 1, 22))) == TWO
    assert rows(read(parquet(frame), end="22/01/2020")) == TWO


def random_file(rng):
    """Its bytes, and the records that were written."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    size, delimiter = rng.integers(3, 12), pick(",", ";", "\t", "|", "  ")
    decimal = pick(".", ",")
    group = pick(
        "", "", {".": ",", ",": "."}[decimal], *([" ", "\xa0"] if delimiter != "  " else [])
    )
    times = np.round(rng.lognormal(6, 2, size), 2) + 0.01
    failed, counts = rng.random(size) < 0.5, rng.integers(1, 500, size)
    failed[:2] = True, False
    numbers = [f"{t:,.2f}".translate(str.maketrans({",": group, ".": decimal})) for t in times]
    name = pick("time", "Durée", "TEMPS", "hours", "Age(h)")
    layout = pick("status", "marks", "bounds", "two")
    if layout == "status":
        header, yes, no = pick(
            *(("failed", "1", "0"), ("Censored", "0", "1"), ("Status", "F", "S")),
            *(("État", "Défaillant", "Suspendu"), ("event", "TRUE", "FALSE")),
        )
        columns = {name: numbers, header: [yes if f else no for f in failed]}
    elif layout == "marks" or delimiter == "  ":
        columns = {name: [x + "+" * (not f) for x, f in zip(numbers, failed, strict=True)]}
    else:
        ends = [
            [x * bool(f == side) for x, f in zip(numbers, failed, strict=True)] for side in (1, 0)
        ]
        columns = {"Lower": numbers, "Upper": ends[0]}
        if layout == "two":
            columns = {"Failures": ends[0], "Suspensions": ends[1]}
    columns[pick("count", "Qté", "Quantity")] = list(map(str, counts))
    if pick(True, False):
        columns["Remarque"] = [pick("été", "a,b", 'c"d', "x;y") for _ in times]
    names, quote_all = list(rng.permutation(list(columns))), pick(True, False)

    def line(cells):
        quoted = [
            '"' + c.replace('"', '""') + '"' if quote_all or delimiter in c or '"' in c else c
            for c in cells
        ]
        return pick(delimiter, delimiter + " ").join(quoted)

    lines = [line(names), *(line([columns[n][i] for n in names]) for i in range(size))]
    if pick(True, False):
        lines.insert(rng.integers(1, size), "")
    lines = pick([], ["Essai de pompes 2024", ""], ["Report; page 1"]) + lines + pick([], [""])
    text = pick("\n", "\r\n", "\r").join(lines)
    content = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"))
    times = [float(f"{t:.2f}") for t in times]
    return content, rows(wo.Lifetimes(times, np.where(failed, times, INF), counts))


def test_random_dialects_read_back():
    rng = np.random.default_rng(0)
    for _ in range(200):
        content, expected = random_file(rng)
        try:
            assert rows(read(content)) == expected, content
        except wo.InputError as error:
            pytest.fail(f"{error}\n{content}")


def test_damage_gives_records_or_our_own_error():
    rng, outcomes = np.random.default_rng(0), set()
    others = [workbook(A=TABLE), parquet(pd.DataFrame({"time": [1.0, 2], "failed": [1, 0]}))]
    others += [
        b"installed,failed on,last seen\n25/01/2020,2020-02-11,\n1 Jan 2020,,21/01/2020 10:00"
    ] * 2
    for i in range(500):
        content = bytearray(others[i % 4] if i < 200 else random_file(rng)[0])
        for at in rng.integers(len(content), size=rng.integers(1, 4)):
            piece = [b"", b'"', b"\n", b"\0", b"9" * 400, b"-", b",", rng.bytes(1)][rng.integers(8)]
            content[at : at + rng.integers(3)] = piece
        try:
            outcomes.add(type(read(bytes(content[: rng.integers(4 * len(content) + 1)]))))
        except wo.InputError:
            outcomes.add(wo.InputError)
    assert outcomes == {wo.Lifetimes, wo.InputError}


def test_each_limit(monkeypatch, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(LIMITS["bytes"] + 1)
    with pytest.raises(ValueError, match="1,000,000,000 bytes"):
        wo.read(tmp_path / "big.csv")
    for content, message in [
        (b"time" + b",x" * 1000 + b"\n1", "1,000 columns"),
        (b"1" * 1_000_001, "bytes in a line"),
        (b"time\n" + b"1\n" * (LIMITS["rows"] + 1), "20,000,000 rows"),
        (b"time,count\n1,1e13", "line 2: count 1e\\+13 is above"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content)
    with pytest.raises(ValueError, match="10,000,000 draws"):
        wo.fit(wo.example("a215"), "weibull", draws=10**9)
    monkeypatch.setitem(LIMITS, "bytes when unpacked", 10**6)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (10**6 + 1))
    with pytest.raises(ValueError, match="bytes when unpacked"):
        read(packed.getvalue())


def test_an_experts_file_as_a_word_processor_leaves_it(tmp_path):
    text = "[[Expert]]\r\nName = “Hélène, 5%”\r\nQuantiles = { 5% = 100, 50 % = 250,5 }"
    text += "\r\nOverconfident = False"
    (tmp_path / "e.toml").write_bytes(text.encode("cp1252"))
    (expert,) = wo.read_experts(tmp_path / "e.toml").experts
    assert (expert.name, expert.quantiles) == ("Hélène, 5%", ((0.05, 100), (0.5, 250.5)))


def test_percentages_and_letter_case_in_an_experts_file(tmp_path):
    def experts(*statements):
        tables = zip(("expert", "Expert", "expert"), statements, strict=False)
        text = "".join(f'[[{t}]]\nname = "{i}"\n{s}\n' for i, (t, s) in enumerate(tables))
        (tmp_path / "e.toml").write_text(text)
        return wo.read_experts(tmp_path / "e.toml").experts

    tight, comma, bins = experts(
        "quantiles = {5%=100,50%=250}",
        'quantiles = {"0,05" = 100, 50% = 250}',
        "histogram = {150 = 25%, 300 = 50%, beyond = 25%}",
    )
    assert tight.quantiles == comma.quantiles == ((0.05, 100), (0.5, 250))
    assert bins.histogram == ((150, 0.25), (300, 0.5), (INF, 0.25))
    with pytest.raises(ValueError, match="not valid TOML"):  # 100.5 and 50%, or 100 and 5.5%?
        experts("quantiles = {5%=100,5,50%=250}")
    with pytest.raises(ValueError, match="adds up to 75%"):
        experts("histogram = {150 = 25%, 300 = 50%}")
