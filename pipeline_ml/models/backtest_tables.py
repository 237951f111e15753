"""A backtest as tables of text, for the terminal, the model card and the report."""

import math
from typing import Any

import pandas as pd
import yaml

from pipeline_ml.tables.display import Displayed, Overview

_NAMES = {
    "anfis": "ANFIS",
    "flat": "one flat rate",
    "flat_by_commodity_and_offshore": "flat by commodity and offshore",
    "no_operator_factor": "without operator factors",
}


def _name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " "))


def with_interval(estimate: dict[str, float | None] | None, style: str) -> str:
    """A value and its interval in one format. Empty if any is unknown."""
    if estimate is None or None in estimate.values():
        return ""
    return "{value:{0}} ({low:{0}} to {high:{0}})".format(style, **estimate)


def _millions(usd: float) -> str:
    return f"${usd / 1e6:,.0f}M"


def _consequence(groups: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    errors, distribution, totals = [], [], []
    for fluid, group in groups.items():
        for model, rmse in group["rmse"].items():
            gap = group["rmse_minus_baseline"].get(model)
            errors.append(
                {
                    "fluid": fluid,
                    "model": _name(model),
                    "RMSE": with_interval(rmse, ".3f"),
                    "ANFIS minus this": with_interval(gap, "+.3f"),
                }
            )
        distribution.append(
            {
                "fluid": fluid,
                "years": "{}-{}".format(*group["years"]),
                "incidents": group["incidents"],
                "RMSE gain on the best baseline": with_interval(group["gain_over_best"], ".1%"),
                "RPS": with_interval(group["rps"]["anfis"], ".3f"),
                "RPS of past shares": f"{group['rps']['mean']['value']:.3f}",
                "90% interval covers": f"{group['interval_90']['coverage']:.1%}",
            }
        )
        cost = {name: _millions(usd) for name, usd in group["total_cost"].items()}
        totals.append(
            {
                "fluid": fluid,
                "actual": cost["actual_usd"],
                "expected": cost["predicted_usd"],
                "90% range": f"{cost['predicted_low_usd']} to {cost['predicted_high_usd']}",
                "actual, capped at $10M each": cost["actual_capped_usd"],
                "expected, capped": cost["predicted_capped_usd"],
            }
        )
    return {
        "Consequence: error in cost levels": errors,
        "Consequence: gain and calibration": distribution,
        "Consequence: total cost": totals,
    }


def _year(fluid: str, row: dict[str, Any], style: str) -> dict[str, Any]:
    return {
        "fluid": fluid,
        "year": row.get("year", "all"),
        "observed": row["observed"],
        "predicted": f"{row['predicted']:{style}}",
        "90% range": f"{row['low']} to {row['high']}",
        "inside": "yes" if row["inside"] else "NO",
    }


def _stored(stored: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    counts = [
        _year(fluid, row, ".2f")
        | {"at the earlier years' flat rate": "" if row["flat"] is None else f"{row['flat']:.2f}"}
        for fluid, result in stored.get("counts", {}).items()
        for row in (*result["years"], result["total"])
    ]
    costs = [
        {
            "fluid": fluid,
            "incidents": cost["incidents"],
            "actual": f"${cost['actual_usd']:,.0f}",
            "expected": f"${cost['predicted_usd']:,.0f}",
            "90% range": "${predicted_low_usd:,.0f} to ${predicted_high_usd:,.0f}".format(**cost),
            "each one's 90% interval covers": f"{cost['interval_90']['coverage']:.0%}",
        }
        for fluid, cost in stored.get("costs", {}).items()
    ]
    return {"Stored model: incidents each year": counts, "Stored model: total cost": costs}


def _rates(fluids: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    years, deviances, lifts = [], [], []
    for fluid, result in fluids.items():
        years += [_year(fluid, row, ".1f") for row in result["years"]]
        deviances += [
            {
                "fluid": fluid,
                "rates": _name(name),
                "deviance": "infinite" if deviance is None else f"{deviance:.1f}",
                "model is lower by": with_interval(result["deviance_cut"].get(name), ".1%"),
            }
            for name, deviance in result["deviance"].items()
        ]
        share = with_interval(result["share_on_riskiest_tenth"], ".0%")
        lifts.append(
            {
                "fluid": fluid,
                "incidents on the riskiest 10% of miles": share,
                "log loss of the cause": f"{result['cause_log_loss']['model']:.3f}",
                "attributes without miles lower it by": with_interval(
                    result["seam_and_cover_cut"], ".1%"
                ),
            }
        )
    return {
        "Failure rate: incidents each year": years,
        "Failure rate: Poisson deviance over operator-years": deviances,
        "Failure rate: lift, and telling causes apart": lifts,
    }


def _operator_ranges(fluids: dict[str, Any]) -> list[dict[str, Any]]:
    def of_each(row: dict[str, Any], figure: str, style: str) -> str:
        return " / ".join(f"{row[x][figure]:{style}}" for x in ("model", "together", "poisson"))

    return [
        {
            "fluid": fluid,
            "total of": row["span"],
            "operators": f"{row['operators']}, {'named' if row['operator_known'] else 'unnamed'}",
            "totals": row["totals"],
            "90% range covers": of_each(row, "covers", ".0%"),
            "mean width": of_each(row, "width", ".1f"),
            "log score": of_each(row, "log_score", ".3f"),
            "lower than together by": with_interval(row["log_score_cut"]["together"], ".1%"),
            "lower than Poisson by": with_interval(row["log_score_cut"]["poisson"], ".1%"),
        }
        for fluid, result in fluids.items()
        for row in result.get("operator_ranges", [])
    ]


def _events(result: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {
            "event": event,
            "probabilities": _name(name),
            "log loss": f"{loss:.3f}",
            "model is lower by": with_interval(result[event]["log_loss_cut"].get(name), ".1%"),
        }
        for event in ("release", "ignition")
        if event in result
        for name, loss in result[event]["log_loss"].items()
    ]


def _groups(backtest: dict[str, Any]) -> list[dict[str, Any]]:
    """Each cell is predicted / actual. Costs are means, given each failure's scenario."""
    rows = []
    for fluid, result in backtest.get("consequence", {}).get("groups", {}).items():
        counts = backtest.get("rates", {}).get(fluid, {}).get("by_group", {})
        events = backtest.get("events", {}).get("by_group", {}).get(fluid, {})
        for group, cost in result.get("by_group", {}).items():
            count, event = counts.get(group, {}), events.get(group, {})
            if not (cost["incidents"] or count.get("predicted")):
                continue
            mean = {name: usd / (cost["incidents"] or math.nan) / 1e6 for name, usd in cost.items()}
            rows.append(
                {
                    "fluid": fluid,
                    "group": group,
                    "incidents": _pair(count, "predicted", "observed", ".0f"),
                    "ruptures": _pair(event, "predicted_ruptures", "ruptures", ".0f"),
                    "ignitions": _pair(event, "predicted_ignitions", "ignitions", ".0f"),
                    "mean cost, $M": _pair(mean, "predicted_usd", "cost_usd", ".2f"),
                    "capped at $10M": _pair(mean, "predicted_capped_usd", "capped_usd", ".2f"),
                }
            )
    return rows


def _pair(figures: dict[str, float], predicted: str, actual: str, style: str) -> str:
    if not figures or math.isnan(figures[predicted]):
        return ""
    return f"{figures[predicted]:{style}} / {figures[actual]:{style}}"


def backtest_tables(backtest: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """Tables by title. Brackets hold 95% bootstrap intervals. Empty if nothing was tested."""
    tables = {
        **_consequence(backtest.get("consequence", {}).get("groups", {})),
        **_rates(backtest.get("rates", {})),
        "Failure rate: operators' totals (our range / all errors together / Poisson alone)": (
            _operator_ranges(backtest.get("rates", {}))
        ),
        "Release and ignition: log loss": _events(backtest.get("events", {})),
        "Predicted / actual, by group of pipe": _groups(backtest),
        **_stored(backtest.get("stored_model", {})),
    }
    return {title: pd.DataFrame(rows) for title, rows in tables.items() if rows}


def backtest_notes(backtest: dict[str, Any]) -> list[str]:
    """What its figures do not show."""
    return [*backtest.get("consequence", {}).get("notes", ()), *backtest.get("notes", ())]


class Backtest(Displayed, dict[str, Any]):
    """A dictionary of a backtest's figures, which is shown as its tables."""

    def _overview(self) -> Overview:
        values = {name: self[name] for name in ("method", "first_year") if name in self}
        made_up = ["These records are generated: the figures say nothing of real pipe."]
        notes = backtest_notes(self) + (made_up if self.get("generated") else [])
        return Overview("Backtest", values | {"keys": list(self)}, backtest_tables(self), notes)

    def __repr__(self) -> str:
        # The titles of its tables would fill the line, and are not its keys.
        return self._overview()._replace(tables={}).line()


# PyYAML knows a dictionary by its exact type.
for _dumper in (yaml.SafeDumper, yaml.Dumper):
    yaml.add_multi_representer(Backtest, yaml.SafeDumper.represent_dict, _dumper)
