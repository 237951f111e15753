"""What `explain` shows in a terminal: the answer first, then what lies behind it."""

from typing import Any

import pandas as pd

from pipeline_ml.cli.terminal import note, print_listing, print_worded, say
from pipeline_ml.scoring.explaining import Explanation
from pipeline_ml.scoring.wording import about, score_sentences, spaced

_LISTED_SCENARIOS = 5
_LISTED_RULES = 3
_NOTABLE = 0.01


def _factor_line(name: str, value: Any, factor: float) -> str:
    shown = f"{value:g}" if isinstance(value, float) else value
    return f"  x{about(factor, 3):<6} {name}" + ("" if pd.isna(value) else f" {shown}")


def _print_effects(effects: pd.DataFrame) -> None:
    if effects.empty:
        say("\nNo attribute given moves the rates.")
        return
    say("\nWhat moves the failure rate, against not knowing it")
    for row in effects.sort_values("all_causes", ascending=False).to_dict("records"):
        name, value, overall = (row.pop(key) for key in ("attribute", "value", "all_causes"))
        moved = {cause: x for cause, x in row.items() if abs(x - 1) > _NOTABLE}
        most = sorted(moved, key=lambda cause: -max(moved[cause], 1 / max(moved[cause], 1e-9)))[:2]
        causes = ", ".join(f"{spaced(cause)} x{about(moved[cause])}" for cause in most)
        say(_factor_line(name, value, overall) + (f" (most: {causes})" if causes else ""))


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """Words for labels, and three digits for numbers."""
    shown = {
        name: column.map((lambda x: float(f"{x:.3g}")) if column.dtype.kind == "f" else spaced)
        for name, column in table.drop(columns="consequence_level")
        .dropna(axis=1, how="all")
        .items()
    }
    return pd.DataFrame(shown)


def print_explanation(found: Explanation) -> None:
    """The whole of it is in `--json`."""
    for message in found.notes:
        note(message)
    risk, *rest = score_sentences(found.scores)
    say("\n".join([risk, "", *rest]))
    for details in found.evidence:
        if len(details.table):
            print_listing(details.listing)
    if len(found.loss_effects):
        say("\nWhat moves the total loss, against not knowing it")
        ranked = found.loss_effects.sort_values("total_loss", ascending=False)
        for name, value, factor in ranked.itertuples(index=False):
            say(_factor_line(name, value, factor))
    _print_effects(found.attributes)
    print_worded(_readable(found.causes), "Causes")
    print_worded(
        _readable(found.scenarios.head(_LISTED_SCENARIOS)),
        "Leading scenarios, by reported cost without people",
    )
    if pd.notna(found.scores["corridor_expected_loss_usd_yr"]):
        say("The causes include this segment's corridor; attributes and scenarios are its own.")
    for rules, kind in ((found.cost_rules, "cost"), (found.risk_rules, "risk")):
        if len(rules):
            print_worded(
                rules.head(_LISTED_RULES).round(2), f"The strongest {kind} rules that fired"
            )
