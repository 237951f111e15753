"""Rows of the anomaly table, in a terminal."""

import pandas as pd

from pipeline_ml.cli.terminal import print_table, say
from pipeline_ml.columns.anomalies import SHALLOWER

_SHOWN = {
    "line_id": "line",
    "source_row": "row",
    "distance_ft": "distance ft",
    "kind": "kind",
    "depth_pct": "depth %",
    "depth_forecast_pct": "forecast %",
    "p_leak_yr": "leak/yr",
    "p_burst_yr": "burst/yr",
    "repair_condition": "repair",
    "repair_due": "due",
    "safe_pressure_psig": "safe psig",
    "repair_section": "49 CFR",
}


def print_anomalies(anomalies: pd.DataFrame, title: str) -> None:
    """Those of the main columns that these rows have."""
    table = anomalies[[name for name in _SHOWN if name in anomalies]].assign(
        repair_due=anomalies["repair_due"].dt.strftime("%Y-%m-%d"),
        **{name: anomalies[name].round() for name in ("depth_pct", "depth_forecast_pct")},
        **{
            name: anomalies[name].map(lambda chance: float(f"{chance:.2g}"))
            for name in ("p_leak_yr", "p_burst_yr")
        },
    )
    print_table(table.rename(columns=_SHOWN), title)
    if (table["depth_forecast_pct"] < table["depth_pct"]).any():
        say(f"{SHALLOWER.capitalize()}.")
    if "safe_pressure_psig" in table and table["safe_pressure_psig"].isna().any():
        say("An empty safe pressure was not worked out. The table's pressure_basis says why.")
