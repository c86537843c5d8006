"""Run seeded tests under injected faults: python benchmarks/fault_campaign.py [TESTS [FIRST]]"""

import logging
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.runtime.campaign import run_case


def main(count: int = 1000, first: int = 0) -> int:
    logging.disable()
    total, broken = Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            try:
                total += run_case(Path(folder, f"{seed // 50}.db"), seed)
            except AssertionError as error:
                broken += 1
                print(f"seed {seed}: {error!r}", flush=True)
    for what, number in total.items():
        print(f"{number:>8,} {what}")
    print(f"{broken:>8,} tests broke a promise (target 0)")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
