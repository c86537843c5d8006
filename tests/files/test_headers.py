"""What a header says about its column is understood or refused, and never dropped."""

import pytest

from tests.files.samples import lives, notes, steps


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        *(("Thousands of Cycles", 1e3), ("thousand_cycles", 1e3), ("Cycles (thousands)", 1e3)),
        *(("Cycles (in thousands)", 1e3), ("Cycles in thousands", 1e3), ("Cycles (x1000)", 1e3)),
        *(
            ("Cycles x 1,000", 1e3),
            ("Cycles ×10³", 1e3),
            ("10^3 cycles", 1e3),
            ("Cycles/1000", 1e3),
        ),
        *(("Cycles (000s)", 1e3), ("Cycles ('000)", 1e3), ("1000s of cycles", 1e3)),
        *(("Cycles (1000)", 1e3), ("Life (1000 cycles)", 1e3), ("Cycles (k)", 1e3)),
        *(("K cycles", 1e3), ("k-cycles", 1e3), ("Cycles (1e3)", 1e3), ("Cycles (10^3)", 1e3)),
        *(
            ("Cycles to failure (thousands)", 1e3),
            ("ThousandsOfCycles", 1e3),
            ("Cycles_x1000", 1e3),
        ),
        *(("Millions of cycles", 1e6), ("Mcycles", 1e6), ("Megacycles", 1e6), ("Mio. Zyklen", 1e6)),
        *(("N (10⁶ cycles)", 1e6), ("Cycles [x 1E6]", 1e6), ("Hundreds of cycles", 100)),
        *(("Tens of thousands of cycles", 1e4), ("Number of cycles", 1)),
    ],
)
def test_multipliers(read, header, factor):
    recorded = read(f"{header};status;stress / 34.2;F;1")
    assert (lives(recorded), recorded.time_unit) == ([(round(34.2 * factor, 1), True)], "cycles")


@pytest.mark.parametrize("header", ["Time (1000 h)", "khours", "Life (kh)", "Time (h) (x1000)"])
def test_multiples_of_hours(read, header):
    assert lives(read(f"{header},status,stress / 1.5,F,1", time_unit="h")) == [(1500, True)]


def test_a_multiplier_in_the_row_of_units(read):
    assert lives(read("Life,status,stress / 10^3 cycles,, / 1.5,F,1")) == [(1500, True)]


@pytest.mark.parametrize(
    "header",
    [
        "Cycles x 10^-3",
        "Lakhs of cycles",
        "log10 cycles",
        "Cycles 1000",
        "cycles_1000",
        "Cycles (10^-3)",
        "Life (100 V)",
        "Cycles (10E3)",
    ],
)
def test_a_scale_that_is_not_understood(refusal, header):
    units = f"{header},status,stress / 5,F,1"
    assert "has a scale" in refusal(units, columns=("time=1",))


def test_a_multiple_of_a_stress_stays_in_its_unit_unless_another_is_wanted(read, refusal):
    units = "time,status,Stress (1000 psi) / 5,F,30"
    assert (steps(read(units)), read(units).stress_unit) == ([(0, 5, 30)], "1000 psi")
    assert steps(read(units, stress_unit="psi")) == [(0, 5, 30000)]
    assert steps(read("time,Temp (0.1 °C) / 5,855")) == [(0, 5, 85.5)]
    assert "has a scale" in refusal("time,Temp x10 / 5,855")


@pytest.mark.parametrize("header", ["Delta T (C)", "ΔT (°C)", "dTj [K]", "Temperature swing (C)"])
def test_a_difference_is_no_temperature(read, refusal, header):
    units = f"cycles,status,{header} / 5,F,100"
    assert steps(read(units, stress_unit="K")) == [(0, 5, 100)]
    assert steps(read(units, stress_unit="degF")) == [(0, 5, 180)]
    assert "is a difference" in refusal(units, relations=("arrhenius",))


def test_a_swing_beside_a_temperature(read, refusal):
    units = "cycles,status,Delta T (C),Temp (C) / 5,F,100,125 / 3,F,140,150"
    both = read(units, relations=("power", "arrhenius")).history.profile
    assert (both.stress.tolist(), both.stress2.tolist()) == ([100, 140], [125, 150])
    assert read(units, relations=("arrhenius",)).history.profile.stress.tolist() == [125, 150]
    assert "could each be the stress" in refusal(units, relations=("power",))


def test_relations_follow_the_order_of_the_columns(read, refusal):
    units = "Hours,Status,Humidity (%),Temperature (K) / 310,F,40,378 / 190,F,80,398"
    relations = ("arrhenius", "power")
    message = refusal(units, relations=relations)
    assert "order of the columns" in message
    assert '--column "stress=Temperature (K)" --column "stress2=Humidity (%)"' in message
    columns = ("stress=Temperature (K)", "stress2=Humidity (%)")
    assert read(units, relations=relations, columns=columns).stress_unit == "K"
    assert read(units, relations=relations[::-1]).stress2_unit == "K"


def test_reliasoft_names(read):
    recorded = read("Number in Group,State F/S,Time to State,Temperature (K) / 30,S,5000,283")
    assert (lives(recorded), recorded.history.units) == ([(5000, False)], 30)


def test_tabs_that_only_align(read):
    recorded = read("time\tEvent\tCount\tstress / 5\tSuspended\t9\t1 / 3\tFailed\t\t2\t1")
    assert recorded.history.count.tolist() == [9, 2]


def test_a_day_and_a_clock_time_in_any_language(read):
    recorded = read("Ausfalltag;Uhr;status;stress / 14.03.2025;14:30;F;1", start="2025-03-14")
    assert lives(recorded) == [(14.5, True)]
    assert "'Ausfalltag + Uhr' as time" in notes(recorded)
