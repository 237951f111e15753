"""Learn from two public logs of failures, and judge each model on the years after.

python -m benchmarks.backtest_own_records DATA_FOLDER

Kitchener's are water mains. They test the method, and say nothing of oil or gas.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml import evaluate_failures, learn
from pipeline_ml.cli.terminal import print_table, say
from pipeline_ml.evidence.failures.summary import backtest_tables
from pipeline_ml.tables.yaml_text import read_yaml
from pipeline_ml.tables.years import parse_years

_BSEE_MAP = Path(__file__).parents[1] / "configs/columns/bsee.yaml"


def kitchener(data: Path) -> dict[str, Any]:
    """Fitted on 1997 to 2012, and judged on 2013 to 2017. The offset is that of gas pipe."""
    mains = pd.read_csv(data / "own-records/kitchener_water_mains.csv")
    mains = mains.rename(columns={"MATERIAL": "made_of"})  # Ours has one word for all iron.
    ours = {
        "segment_id": "WATMAINID",
        "length_m": "Shape__Length",
        "diameter_mm": "PIPE_SIZE",
        "install_year": "INSTALLATION_DATE",
    }
    tables: dict[str, Any] = {
        "inventory": mains,
        "failures": data / "own-records/kitchener_breaks_to_2017.csv",
        "columns": {"columns": ours, "constants": {"commodity": "natural_gas"}},
        "failure_columns": {"columns": {"segment_id": "ASSETID"}, "keep": {"BREAK_TYPE": "MAIN"}},
        "keep_going": True,
    }
    features = "made_of,install_year,diameter_in,PRESSURE_ZONE,SHALLOW_MAIN,BRIDGE_MAIN"
    model = learn(from_year=1997, until_year=2012, features=features, **tables)
    return _judged(model, tables, 2013, 2017)


def bsee(data: Path) -> dict[str, Any]:
    """The oil and gas lines under Transportation, fitted on 2002 to 2009 and judged to 2015.

    Each step has the lines that were not abandoned before its first year.
    """
    columns = read_yaml(_BSEE_MAP, as_text=True)
    del columns["keep"]["Status Code"]
    columns["keep"]["Authority"] = "DOT"
    lines = pd.read_csv(data / "inventories/bsee_offshore_segments.csv", dtype=str)
    abandoned = parse_years(lines["Abandonment Date"])[0]
    tables: dict[str, Any] = {
        "failures": data / "own-records/bsee_failures_to_2015.csv",
        "columns": columns,
    }
    model = learn(lines[~(abandoned < 2002)], from_year=2002, until_year=2009, **tables)
    return _judged(model, tables | {"inventory": lines[~(abandoned < 2010)]}, 2010, 2015)


def _judged(model: Any, tables: dict[str, Any], first: int, last: int) -> dict[str, Any]:
    result = evaluate_failures(from_year=first, until_year=last, model=model, **tables)
    return result | {"learned": model.evidence["failures"]}


if __name__ == "__main__":
    for case in (kitchener, bsee):
        found = case(Path(sys.argv[1]))
        say(f"\n{case.__name__}: {case.__doc__}")
        for title, table in found["learned"].tables().items():
            print_table(table, title)
        for title, table in backtest_tables(found).items():
            print_table(table, f"Later years. {title}")
        predicted = sum(row["model"] for row in found["years"])
        say("\n".join(["", *found["notes"]]))
        say(f"Predicted {predicted:,.0f} failures, and {found['failures']:,} happened.")
