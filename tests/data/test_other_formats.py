"""Old and open workbooks, tables in markup, and Arrow frames."""

import datetime
import io
import zipfile

import pyarrow as pa
import pytest
import xlwt
from support import INF

import wearout as wo

ROWS = [["Pump test"], [], ["Hours", "Status", "Site"], [1.234, "F", "Nîmes"], [20, "S", "Lyon"]]


def xls(rows, error_at=None):
    book, file = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "Made up for a test")
    sheet, day = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[day] * isinstance(value, datetime.date))
    if error_at:
        sheet.row(error_at[0]).set_cell_error(error_at[1], "#N/A!")
    book.save(file)
    return file.getvalue()


def ods(rows):
    def cell(x):
        kind = '"string"' if isinstance(x, str) else f'"float" office:value="{x}"'
        kind += ' calcext:value-type="error"' * (x == "#N/A")
        return f"<table:table-cell office:value-type={kind}><text:p>{x}</text:p></table:table-cell>"

    body = "".join(
        f"<table:table-row>{''.join(map(cell, row)) or '<table:table-cell/>'}</table:table-row>"
        for row in rows
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def html(rows):
    body = "".join("<tr>" + "".join(f"<td><b>{x}</b>&nbsp;" for x in row) for row in rows)
    return f"<!DOCTYPE html><table><tr><td>Logo</table><table>{body}</table>".encode()


def excel_xml(rows):
    def cell(x):
        kind = "String" if isinstance(x, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{x}</Data></Cell>'

    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    return f'<?xml version="1.0"?><Workbook><Table>{body}</Table></Workbook>'.encode()


@pytest.mark.parametrize("write", [xls, ods, html, excel_xml])
def test_each_format(write):
    data = wo.read(io.BytesIO(write(ROWS)))
    assert (list(data.upper), data.unit) == ([1.234, INF], "hours")
    assert list(data.covariates["Site"]) == ["Nîmes", "Lyon"]
    with pytest.raises(wo.InputError, match="row 6: time -3 is negative"):
        wo.read(io.BytesIO(write([*ROWS, [-3, "F", "Lyon"]])))


def test_dates_in_an_old_workbook():
    days = [datetime.date(2020, 1, 2), datetime.date(2020, 2, 1)]
    assert list(wo.read(io.BytesIO(xls([["installed", "failure date"], days]))).upper) == [30]


def test_an_error_cell_does_not_pass_for_an_open_end():
    bounds = [["lower", "upper"], [5, 6], [7]]
    for content in (xls(bounds, error_at=(2, 1)), ods([*bounds, [8, "#N/A"]])):
        with pytest.raises(wo.InputError, match="#N/A"):
            wo.read(io.BytesIO(content))


def test_a_damaged_workbook_is_named():
    with pytest.raises(wo.InputError, match="xls workbook is damaged"):
        wo.read(io.BytesIO(xls(ROWS)[:1500]))


def test_cells_that_span_rows_keep_the_columns_in_place():
    page = """<table><tr><th>Site<th>time<th>failed</tr>
    <tr><td rowspan=2>A<td>10<td>1</tr><tr><td>20<td>0</tr></table>"""
    data = wo.read(io.StringIO(page))
    assert (list(data.upper), list(data.covariates["Site"])) == ([10, INF], ["A", "A"])


def test_any_arrow_frame():
    table = pa.table({"time": [10, 20], "failed": [True, False], "site": ["a", None]})

    class Frame:  # all that polars and DuckDB have in common
        __arrow_c_stream__ = table.__arrow_c_stream__

    for source in (table, table.to_batches()[0], Frame()):
        assert list(wo.read(source).upper) == [10, INF]
    with pytest.raises(wo.InputError, match="Give a frame"):
        wo.read(pa.chunked_array([[1, 2]]))
