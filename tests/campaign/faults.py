"""What goes wrong in a case. Each fault is a coroutine that starts at a random time."""

import asyncio


def _length(case):
    return 30 + case.chance.expovariate(1 / 400)


async def crash(case):
    case.tally["crashes between commits"] += 1
    case.host.kill(0, reboot=False)


async def cut_host_power(case):
    case.tally["power cuts of the host"] += 1
    case.host.kill(_length(case), reboot=True)


async def cut_rig_power(case):
    if case.rig.powered:
        case.tally["power cuts of the rig"] += 1
        await case.rig.cut_power(_length(case), restarts=case.restarts_by_itself)


async def cut_all_power(case):
    if case.rig.powered:
        case.tally["power cuts of both"] += 1
        seconds = _length(case)
        case.host.kill(seconds + _length(case), reboot=True)
        await case.rig.cut_power(seconds, restarts=case.restarts_by_itself)


async def stay_dead_past_the_end(case):
    if runner := case.host.runner:
        left = max(runner.ledger.end - runner.clock.now(), 0) * 60
        case.host.kill(left + _length(case), reboot=case.chance.random() < 0.5)
        if case.chance.random() < 0.5:
            await asyncio.sleep(case.chance.uniform(0, left))
            await cut_rig_power(case)


async def fill_disk(case):
    case.tally["full disks"] += 1
    case.host.fill_disk(_length(case))


async def drop_one_link(case):
    link = case.chance.choice(case.bench.links)
    case.tally[f"outages of the {link}'s link"] += 1
    case.bench.drop_link(link, _length(case))


async def trip_bias(case):
    if case.rig.bias_live:
        case.tally["bias trips"] += 1
        case.rig.trip()


FAULTS = {
    crash: 0.4,
    cut_host_power: 0.2,
    cut_rig_power: 0.2,
    cut_all_power: 0.25,
    stay_dead_past_the_end: 0.15,
    fill_disk: 0.25,
    drop_one_link: 0.45,
    trip_bias: 0.35,
}
"""For each, the chance that it happens, and then that it happens again."""
