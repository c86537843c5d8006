"""Orders during outages, and false words about them that the campaign must notice."""

import pytest

from controller.core.rig.sightings import Sightings
from controller.web.delivery import Delivery
from tests.campaign import orders
from tests.campaign.test_campaign import run_cases


def test_what_orders_say_agrees_with_the_rig(tmp_path):
    tally = run_cases(tmp_path, range(6), orders.order_during_outage)
    assert tally["orders that said confirmed"] and tally["orders that said undelivered"]


def test_it_catches_an_order_that_is_called_done_once_it_is_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(Delivery, "outcome", "confirmed")
    with pytest.raises(AssertionError, match=r"never arrived|elsewhere|called safe|called fine"):
        run_cases(tmp_path, range(6), orders.order_during_outage)


def test_it_catches_a_unit_that_counts_until_an_end_in_a_pause(tmp_path, monkeypatch):
    monkeypatch.setattr(Sightings, "close", lambda *_, **__: None)
    with pytest.raises(AssertionError, match="failure is lost"):
        run_cases(tmp_path, range(1, 12, 2), orders.end_during_pause)
