"""Workbooks written by three other libraries, from the same rows."""

import io
import zipfile
from datetime import date, time, timedelta

import openpyxl
import xlwt
from odf import opendocument, table, text


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def excel_book(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def xlsx(sheets):
    return saved(excel_book(sheets))


def xls(sheets):
    book = xlwt.Workbook()
    formats = {date: "yyyy-mm-dd hh:mm:ss", time: "h:mm:ss", timedelta: "[h]:mm:ss"}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, values in enumerate(rows):
            for column, value in enumerate(values):
                shown = next((code for kind, code in formats.items() if isinstance(value, kind)), "General")
                number = value / timedelta(days=1) if isinstance(value, timedelta) else value
                if value is not None:
                    sheet.write(row, column, number, xlwt.easyxf(num_format_str=shown))
    return saved(book)


def ods(sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        book.spreadsheet.addElement(sheet)
        for values in rows:
            row = table.TableRow()
            sheet.addElement(row)
            for value in values or [None]:
                row.addElement(_ods_cell(value))
    return saved(book)


def _ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, bool):
        return table.TableCell(valuetype="boolean", booleanvalue=str(value).lower())
    if isinstance(value, date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, time):
        return table.TableCell(valuetype="time", timevalue=value.strftime("PT%HH%MM%SS"))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return table.TableCell(
            valuetype="time", timevalue=f"PT{minutes // 60:.0f}H{minutes % 60:02.0f}M{seconds:02g}S"
        )
    if isinstance(value, str):
        cell = table.TableCell(valuetype="string")
        for line in value.split("\n"):
            cell.addElement(text.P(text=line))
        return cell
    return table.TableCell(valuetype="float", value=repr(value))


def edited(content, old, new):
    """A zipped workbook with some of its XML replaced."""
    file, found = io.BytesIO(), False
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for name in source.namelist():
            found |= old in source.read(name)
            copy.writestr(name, source.read(name).replace(old, new))
    assert found
    return file.getvalue()


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}


def growth_workbook():
    """Two lines with known fits, at B4 of the second sheet, with dates, a group column and two gaps."""
    rows = [[], [None, "Growth of two strains"], [], [None, "Date", "Strain", "Height (cm)"]]
    for strain, (start, slope) in GROWTH.items():
        # The errors sum to nothing, also when weighted by the day, so they leave the line as it is.
        for day, error in ((0, 0.25), (7, -0.25), (14, None), (21, -0.25), (28, 0.25)):
            height = None if error is None else start + slope * day + error
            rows.append([None, date(2024, 2, 20) + timedelta(days=day), strain, height])
    return xlsx({"Notes": [["Measured by Ann"]], "Growth": rows})


GROWTH = {"wild type": (2, 0.5), "mutant": (3, 0.125)}
