import io
import zipfile
from datetime import datetime, timedelta

from controller.files.cells import grids
from tests.files.samples import LIVES, PROFILE, STEPS, lives, notes, steps, workbook

UNIT_ROWS = [["unit", "time", "status"], [1, 83.5, "F"], [2, "91", "F"], [3, 150, "S"]]
STEP_ROWS = [["start", "end", "stress"], [0, 90, 15], [90, 150, 20.5]]


def rewritten(data, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def test_one_workbook_holds_both_tables(read):
    recorded = read(workbook(Cover=[["Lot 7"]], Oven=STEP_ROWS, Log=[["Results"], [], *UNIT_ROWS]))
    assert (lives(recorded), steps(recorded)) == (LIVES, STEPS)
    assert recorded.history.names == ("1", "2", "3")
    assert "profile from the sheet 'Oven'" in notes(recorded)


def test_the_stress_at_failure_does_not_hide_the_profile_sheet(read):
    units = [["time", "stress"], [83.5, 15], ["150+", 20.5]]
    assert steps(read(workbook(Units=units, Oven=STEP_ROWS))) == STEPS
    assert steps(read(workbook(Sheet=units))) == [(0, 83.5, 15), (0, 150, 20.5)]


def test_several_sheets_of_units(read, refusal):
    data = workbook(A=UNIT_ROWS[:2], B=UNIT_ROWS)
    assert "'A', 'B'. Choose one with --sheet" in refusal(data, PROFILE)
    assert lives(read(data, PROFILE, sheet="b")) == LIVES
    assert "no sheet 'C'" in refusal(data, PROFILE, sheet="C")


def test_a_stored_number_has_one_reading(read):
    data = workbook(A=[["time", "status"], [1.234, "F"], ["2,5", "F"]])
    assert read(data, PROFILE).history.time.tolist() == [1.234, 2.5]


def test_dates_durations_and_booleans(read):
    def as_clock(book):
        book["A"]["A2"].number_format = "h:mm:ss"

    for cell, edit in (
        (datetime.fromisoformat("2025-03-14 14:30"), None),
        (timedelta(hours=30.5), None),
        (30.5 / 24, as_clock),
    ):
        data = workbook(edit, A=[["time", "failed", "stress"], [cell, True, 1]])
        assert lives(read(data, start="2025-03-13 08:00")) == [(30.5, True)]


def test_merged_cells_and_percentages(read):
    def edit(book):
        book["A"].merge_cells("C2:C3")
        book["A"]["C2"].number_format = "0%"

    recorded = read(workbook(edit, A=[["time", "status", "RH"], [5, "F", 0.85], [6, "F"]]))
    assert (steps(recorded), recorded.stress_unit) == ([(0, 6, 85)], "%")


def test_formulas(read, refusal):
    data = workbook(A=[["time", "status"], ["=2*3", "F"]])
    assert "row 2: 'time' is '(formula without a value)'. Open" in refusal(data, PROFILE)
    assert lives(read(rewritten(data, b"<v />", b"<v>6</v>"), PROFILE)) == [(6, True)]
    assert "formula without" in refusal(rewritten(data, b"<v />", b"<v>0</v>"), PROFILE)


def test_a_wrong_declared_size_loses_no_row(read):
    assert lives(read(rewritten(workbook(A=UNIT_ROWS), b"A1:C4", b"A1:C2"), PROFILE)) == LIVES


def test_damage_and_bombs(refusal, monkeypatch):
    monkeypatch.setattr(grids, "MAX_ROWS", 1000)
    data = workbook(A=UNIT_ROWS)
    assert "damaged" in refusal(data[:500], PROFILE)
    assert "damaged" in refusal(rewritten(data, b"</sheetData>", b""), PROFILE)
    assert "unpacks to" in refusal(rewritten(data, b"</sheetData>", b" " * 11_000_000), PROFILE)
    assert "limit of" in refusal(rewritten(data, b'<row r="4"', b'<row r="900000000"'), PROFILE)
