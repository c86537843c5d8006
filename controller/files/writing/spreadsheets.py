"""Write tables as an xlsx workbook."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from controller.errors import InputError
from controller.files.writing.layouts import Columns, rows_of

_SHEET_ROWS = 1_048_576
# What XML cannot hold, and text that looks like the format's escape for it.
_NEEDS_ESCAPE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def workbook_bytes(tables: Mapping[str, Columns]) -> bytes:
    """A sheet for each table. Text is never a formula, and numbers keep every digit."""
    for name, columns in tables.items():
        if max(map(len, columns.values())) >= _SHEET_ROWS:
            raise InputError(f"The table {name} has more rows than a sheet holds. Export CSV.")
    workbook = Workbook(write_only=True)
    for name, columns in tables.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, (title, values) in enumerate(columns.items(), 1):
            widest = max(len(str(value)) for value in (title, *values[:200]))
            sheet.column_dimensions[get_column_letter(number)].width = min(widest + 2, 100)
        header = [_cell(sheet, title) for title in columns]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in rows_of(columns):
            sheet.append([_cell(sheet, value) for value in row])
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda c: f"_x{ord(c[0]):04X}_", value))
        cell.data_type = "s"
        return cell
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    # openpyxl would round a float to 16 digits, and some need 17.
    cell = WriteOnlyCell(sheet, repr(float(value)))
    cell.data_type = "n"
    return cell
