import pytest

from controller.runtime.runner import Runner
from tests.runtime.campaign import run_case


@pytest.mark.parametrize("seed", range(8))
def test_no_fault_loses_an_event_or_breaks_a_limit(tmp_path, seed):
    assert run_case(tmp_path / "t.db", seed)["acknowledged"] > 0


def test_the_campaign_catches_a_journal_that_drops_what_it_acknowledged(tmp_path, monkeypatch):
    perform = Runner._perform

    async def acknowledge_first(runner, effects):
        for ack in effects.acks:
            await runner.links[ack.role].driver.acknowledge(ack.id, ack.accepted, ack.reason)
            runner._database.dead = True
        await perform(runner, effects)

    monkeypatch.setattr(Runner, "_perform", acknowledge_first)
    with pytest.raises(AssertionError, match="an event was lost"):
        run_case(tmp_path / "t.db", 0)
