"""Small files, and plain views of what was read from them."""

import io
import math

import openpyxl

UNITS = "unit,time,status / A,83.5,failed / B,91,failed / C,150,survived"
PROFILE = "start,end,stress / 0,90,15 / 90,150,20.5"
LIVES = [(83.5, True), (91, True), (150, False)]
STEPS = [(0, 90, 15), (90, 150, 20.5)]


def lives(recorded):
    return list(zip(recorded.history.time.tolist(), recorded.history.failed.tolist(), strict=True))


def steps(recorded):
    profile = recorded.history.profile
    return list(zip(profile.start, profile.end, values(profile.stress), strict=True))


def values(array):
    return [None if math.isnan(value) else value for value in array.tolist()]


def notes(recorded):
    return "\n".join(recorded.notes)


def workbook(edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
