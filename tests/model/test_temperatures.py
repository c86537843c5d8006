import pytest

from controller.model.relations import Relation


@pytest.mark.parametrize(
    ("unit", "freezing", "boiling"), [("degC", 0, 100), ("degF", 32, 212), ("K", 273.15, 373.15)]
)
def test_each_scale_of_temperature_gives_the_same_inverse_kt(unit, freezing, boiling):
    per_electronvolt = Relation("arrhenius", unit).transform([freezing, boiling])
    assert per_electronvolt == pytest.approx([42.484049, 31.098802], rel=1e-7)
