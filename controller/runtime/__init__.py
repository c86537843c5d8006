"""The asyncio loop round the core: clocks, links, recovery and supervision."""
