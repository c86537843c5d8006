import unicodedata

import pytest

from controller.config.validation import parse_spec
from controller.errors import InputError
from controller.files.testfile import load_spec

TEXT = 'name = "{}"\nunits = 4\nduration = 9 # {}\n[stress]\nuse = 1\nlevels = [2, 3]\n'


@pytest.fixture
def name_in(tmp_path):
    def load(data):
        (tmp_path / "test.toml").write_bytes(data)
        return load_spec(tmp_path / "test.toml").name

    return load


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_editors_save_it(name_in, caplog, encoding, line_end):
    text = TEXT.format("Größe", "85 °C").replace("\n", line_end)
    assert name_in(text.encode(encoding)) == "Größe"
    assert ("line 1: not UTF-8" in caplog.text) == (encoding == "cp1252")


def test_pasted_text(name_in):
    text = unicodedata.normalize("NFD", TEXT.format("é", "")).replace(" ", "\xa0")
    assert name_in(text.encode()) == "é"


@pytest.mark.parametrize(("word", "encoding"), [("Партия", "cp1251"), ("試験", "cp932")])
def test_other_code_pages(name_in, word, encoding):
    assert name_in(TEXT.format("lot", word).encode(encoding)) == "lot"
    assert name_in(f"# coding: {encoding}\n{TEXT.format(word, '')}".encode(encoding)) == word
    with pytest.raises(InputError, match=r"line 1: not UTF-8.*# coding:"):
        name_in(TEXT.format(word, "").encode(encoding))


@pytest.mark.parametrize("unit", ["DEGC", "degc", "°C", "deg C", "Celsius"])
def test_units_in_any_case_and_numbers_in_quotes(unit):
    text = (
        'name = "7"\nunits = "4"\nduration = "900"\n[stress]\nrelation = "arrhenius"\n'
        f'unit = "{unit}"\nuse = "55.5"\nlevels = ["85", 105]\n'
    )
    spec = parse_spec(text)
    assert (spec.name, len(spec.units), spec.duration) == ("7", 4, 900)
    assert (spec.stress.unit, spec.stress.use, spec.stress.levels) == ("degC", 55.5, [85, 105])
    assert parse_spec(text.replace("arrhenius", "linear")).stress.unit == unit
    for wrong in ('"55,5"', '"1e999"', "true"):
        with pytest.raises(InputError, match=r"stress\.use"):
            parse_spec(text.replace('"55.5"', wrong))
