"""A solved tree in the terminal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pipeline_ml.cli.terminal import note, print_table, say

_SHOWN_CUT_SETS = 100


def _print_named(values: Mapping[str, float], name: str, unit: str = "probability") -> None:
    if values:
        say("")
        print_table(pd.DataFrame({name: list(values), unit: [f"{x:.6g}" for x in values.values()]}))


def print_summary(result: Mapping[str, Any]) -> None:
    say(result["title"])
    _print_named(result["top_events"], "top event")
    _print_named(result.get("rates_per_mi_yr", {}), "cause", "per mile-year")
    _print_named(result.get("gates", {}), "gate")
    _print_named(result["sequences"], "sequence")
    if "minimal_cut_sets" in result:
        say(f"\nMinimal cut sets: {result['minimal_cut_sets']:,}")
    if (listed := result.get("cut_sets")) is not None:
        title = f"Cut sets of that order: {len(listed):,}"
        if len(listed) > _SHOWN_CUT_SETS:
            title += f" (the likeliest {_SHOWN_CUT_SETS} here, all with --json)"
        print_table(listed.head(_SHOWN_CUT_SETS), title)
    for key, title in (("importance", "Importance"), ("monte_carlo", "Monte Carlo")):
        if key in result:
            print_table(result[key], title)
    for text in result["notes"]:
        note(text)
