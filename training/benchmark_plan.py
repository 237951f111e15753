"""The budget planner against SciPy's MILP solver on the whole problem, on generated segments.

Run: python training/benchmark_plan.py [ROWS]
"""

import sys
import time

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pipeline_ml import sample_inventory, score
from pipeline_ml.planning.budget import plan_inspections
from pipeline_ml.planning.candidates import candidates
from pipeline_ml.planning.catalogue import BudgetPolicy, InspectionPolicy
from pipeline_ml.planning.knapsack import Items

PEER_LIMIT_S = 60
# On 100,000 segments the solver alone runs minutes past its time limit.
PEER_ROWS = 10_000


def whole_milp(items: Items, budget_usd: float) -> float:
    """The loss that the solver alone has removed when it ends or runs out of time."""
    count, groups = len(items.value), len(items.setup)
    needs_setup = sparse.hstack([sparse.eye(count), -sparse.eye(groups, format="csr")[items.group]])
    result = milp(
        np.append(-items.value, np.zeros(groups)),
        constraints=[
            LinearConstraint(np.append(items.cost, items.setup), ub=budget_usd),
            LinearConstraint(needs_setup, ub=0),
        ],
        integrality=1,
        bounds=Bounds(0, 1),
        options={"time_limit": PEER_LIMIT_S, "mip_rel_gap": 1e-6, "presolve": False},
    )
    return 0.0 if result.x is None else -result.fun


def measure(rows: int, with_peer: bool) -> None:
    scores = score(sample_inventory(rows, seed=0))
    # With no required inspections, the whole budget is the solver's to choose.
    inspection = InspectionPolicy(apply_limits=False)
    items = candidates(scores, time.localtime().tm_year, inspection, BudgetPolicy()).items
    budget_usd = round(0.05 * items.spend(np.ones(rows, dtype=bool)))

    start = time.perf_counter()
    values = plan_inspections(scores, budget_usd, inspection=inspection).values
    ours_s = time.perf_counter() - start

    removed_usd = values["loss_removed_usd"]
    print(f"{rows:,} generated segments; the budget is 5% of the cost of inspecting them all")
    print(f"  plan: {ours_s:.2f} s, optimality gap {values['optimality_gap']:.1e}")
    for ranking in ("risk", "loss"):
        gain = removed_usd / values[f"{ranking}_ranking_loss_removed_usd"]
        print(f"  loss removed, plan / {ranking} ranking: {gain:.2f}", flush=True)
    if with_peer:
        start = time.perf_counter()
        peer_usd = whole_milp(items, budget_usd)
        ratio = (time.perf_counter() - start) / ours_s
        print(f"  time, whole MILP (limit {PEER_LIMIT_S} s) / plan: {ratio:.1f}")
        print(f"  loss removed, whole MILP / plan: {peer_usd / removed_usd:.6f}")


if __name__ == "__main__":
    measure(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000, with_peer=False)
    measure(PEER_ROWS, with_peer=True)
