"""The clock of a driver's deadlines."""

import asyncio


def loop_time() -> float:
    """Seconds that never jump. They are the event loop's, which may be virtual."""
    return asyncio.get_running_loop().time()
