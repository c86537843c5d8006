"""Compare the maximum of ln L with surpyval's on 200 random Weibull and lognormal step tests."""

import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.stats.test_published import lead_over_surpyval

TOLERANCE = 1e-5

leads = {seed: lead_over_surpyval(seed) for seed in range(200)}
fitted = [lead for lead in leads.values() if lead is not None]
print(f"Agree within {TOLERANCE:g}: {sum(abs(lead) <= TOLERANCE for lead in fitted)}")
print(f"Ours is higher: {sum(lead > TOLERANCE for lead in fitted)}")
print(f"Ours is lower: {sum(not lead >= -TOLERANCE for lead in fitted)} (target 0)")
print(f"No maximum exists: seeds {[seed for seed, lead in leads.items() if lead is None]}")
