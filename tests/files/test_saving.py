"""However a table was saved or decorated, it reads like the clean one."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.files.cells import grids
from controller.files.tables import sources
from controller.files.tables.histories import read_history
from tests.files.samples import LIVES, PROFILE, STEPS, UNITS, lives, notes, steps

CLEAN = UNITS.replace(" / ", "\n") + "\n"


def test_published_data_read_as_a_plain_csv_parser_reads_them(shared):
    paths = sorted((shared / "data").glob("*/units.csv"))
    assert len(paths) >= 11
    for path in paths:
        profile = path.with_name("profile.csv")
        recorded = read_history(path, profile if profile.exists() else None)
        history, rows = recorded.history, list(csv.DictReader(path.read_text().splitlines()))
        assert lives(recorded) == [(float(r["time"]), r["status"] == "failed") for r in rows]
        since = [float(row.get("time_from") or "nan") for row in rows]
        np.testing.assert_array_equal(history.time_from, since)
        if not profile.exists():
            assert history.profile.stress[history.group].tolist() == [
                float(r["stress"]) for r in rows
            ]
        assert recorded.notes == ()


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    recorded = read(CLEAN.replace("A", "Prüfling").encode(encoding), PROFILE)
    assert (lives(recorded), recorded.history.names[0]) == (LIVES, "Prüfling")
    assert ("--encoding" in notes(recorded)) == (encoding == "cp1252")


def test_a_named_code_page_leaves_a_unicode_file_alone(read, refusal):
    units = "time,status,profile / 5,F,печь".replace(" / ", "\n").encode("cp1251")
    profile = "start,end,stress,profile / 0,9,1,печь / 0,9,2,шкаф"
    assert steps(read(units, profile, encoding="cp1251")) == [(0, 9, 1)]
    assert "not an encoding" in refusal(units, profile, encoding="klingon")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("83.5", '"83,5"'),
        CLEAN.replace("\n", ",,\n") + ",,,,\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Lot 7, oven 2; life test\nDuration,150\nStart time:,2025-01-01\n\n" + CLEAN,
        CLEAN.replace("\nB", "\n\n  \n# oven opened\nunit,time,status\nB"),
        CLEAN + "Total,324.5,\nMean,108.2,\n\nNote: C was cracked, but worked\nOperator:,17\n",
        "| unit | time | status |\n|---|--:|---|\n|A|83.5|F|\n|B|91|F|\n|C|150|S|\n",
        'status,remark,time\nF,"two\nlines, here",8.35e1\nF,,９１\nS,,150.0\n\x1a',
    ],
)
def test_forms_of_one_table(read, text):
    assert lives(read(text.encode(), PROFILE)) == LIVES


def test_what_is_skipped_is_told(read):
    told = notes(read("Lot 7 / unit,time,status,shelf / A,5,F,x / Total,5,,", PROFILE))
    assert "above the header on line 2" in told
    assert "line 4 ('Total')" in told
    assert "'shelf'" in told


def test_a_unit_may_be_called_like_a_total_or_a_comment(read):
    recorded = read("unit,time,status / #1,5,F / Max,6,F / Total,7,S", PROFILE)
    assert recorded.history.names == ("#1", "Max", "Total")
    assert "not as comments" in notes(recorded)


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        (UNITS + " / D,,", "line 5: 'status' is empty"),
        (UNITS + " / 4,15", "line 5: 'status' is empty"),
        ("unit,time,status / A,5,F / Lot B / B,6,F", "line 3"),
        ("unit,status,time / A,F,83,5", "line 2: 4 cells under a header of 3"),
        ('time,status,note / 5,F,"big / 6,F,x / 7,S,y', "line 2: a quote opens here"),
        ('time,status,note / 5,F," / 6,F," / 7,S,y', "line 2: a quote opens here"),
        ("A,5,failed / unit,time,status / B,6,failed", "line 1: data above the header"),
        ("1,83.5,failed / 2,91,failed", "Add a header such as unit,time,status"),
        ("unit,time,status", "no units"),
        ("", "empty"),
        ("time,time,status / 1,2,F", "same header"),
        (b"\x89PNG\r\n\x1a\n\x01\x02\x03\x04\x05", "not a text file"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as xlsx or CSV"),
        ('{"units": ' + "[" * 5000, "not valid JSON"),
        ('{"units": 3}', "no list of 'units'"),
    ],
)
def test_no_row_is_dropped(refusal, units, expected):
    assert expected in refusal(units, PROFILE)


def test_bad_rows_of_both_files_are_listed_together(refusal):
    message = refusal("time,status / x,F / 5,F / 6,maybe", "start,end,stress / 0,9,hot")
    assert len(message.splitlines()) == 3
    assert "units.csv, line 2: 'time' is 'x'" in message
    assert "units.csv, line 4: 'status' is 'maybe'" in message
    assert "profile.csv, line 2: 'stress' is 'hot'" in message


def test_a_long_list_of_problems_is_cut(refusal):
    lines = refusal("time,status" + " / x,F" * 50, PROFILE).splitlines()
    assert (len(lines), lines[-1]) == (21, "There are 30 more problems.")


def test_limits(refusal, monkeypatch):
    monkeypatch.setattr(grids, "MAX_ROWS", 3)
    assert "limit of 3 rows" in refusal(UNITS, PROFILE)
    monkeypatch.setattr(sources, "MAX_BYTES", 10)
    assert "limit of 10 bytes" in refusal(UNITS, PROFILE)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234.5", "2,000"], {}, [1234.5, 2000]),
        (["1.234,5", "2.000"], {}, [1234.5, 2000]),
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1.234", "0.5"], {}, [1.234, 0.5]),
        (["1 234,5", "1\u202f000", "1'500"], {}, [1234.5, 1000, 1500]),
        (["1,234", "950"], {"decimal": "point"}, [1234, 950]),
        (["1,234", "950"], {"decimal": "comma"}, [1.234, 950]),
        (["1.234", "950"], {"decimal": "comma"}, [1234, 950]),
        (["1,5E+03", "1,23,456"], {}, [1500, 123456]),
        (["90 min", "2 h"], {"time_unit": "h"}, [1.5, 2]),
    ],
)
def test_numbers(read, cells, options, expected):
    units = "time;status;stress" + "".join(f" / {cell};F;1" for cell in cells)
    assert read(units, **options).history.time.tolist() == expected


@pytest.mark.parametrize("delimiter", ";\t")
@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_number_with_two_readings_is_refused(refusal, cell, delimiter):
    message = refusal(f"time;status;stress / {cell};F;1 / 950;F;2".replace(";", delimiter))
    assert f"line 2: 'time' is '{cell}'" in message
    assert "--decimal" in message


@pytest.mark.parametrize(
    "cell", ["inf", "nan", "1e999", "1_0", "10³", "1,2,3", "5 apples", "1 2", "-5", "100-200"]
)
def test_not_a_time(refusal, cell):
    assert f"line 2: 'time' is '{cell}'" in refusal(f"time;status;stress / {cell};F;1")


CELLS = st.sampled_from(
    [
        *("", "0", "1", "2", "90", "150", "150+", "<5", "-1", "1e99", "1,234", "F", "S", "x", "*"),
        *("off", "Total", "2025-01-02", "13/01/2025 3 pm", "1:30", "1:30:00", "5 min", "9 °C", '"'),
    ]
)


def tables(names):
    header = st.lists(st.sampled_from(names.split(",")), min_size=2, max_size=4, unique=True)
    rows = st.lists(st.lists(CELLS, min_size=4, max_size=4), max_size=3)
    return st.builds(lambda h, r: "\n".join(";".join(x[: len(h)]) for x in (h, *r)), header, rows)


@given(
    units=tables("time,status,stress,start,end,date,n,failed,censored,entry,time_from,unit"),
    profile=tables("start,end,stress,time,duration,date,profile,stress_end"),
)
def test_any_table_is_read_or_refused_in_words(tmp_path_factory, units, profile):
    folder = tmp_path_factory.mktemp("any")
    for pair in ((units, PROFILE), (UNITS, profile), (units, profile)):
        for name, text in zip("up", pair, strict=True):
            (folder / name).write_text(text.replace(" / ", "\n"))
        try:
            history = read_history(folder / "u", folder / "p").history
        except InputError as error:
            assert str(folder) in str(error)
        else:
            assert np.all((history.time >= history.entry) & (history.entry >= 0))


def test_the_clean_sample_needs_no_note(read):
    recorded = read(UNITS, PROFILE)
    assert (lives(recorded), steps(recorded), recorded.notes) == (LIVES, STEPS, ())
