"""The model card, in Markdown."""

import re
from collections.abc import Iterable

import pandas as pd

from pipeline_ml.core.descriptions import describe
from pipeline_ml.models.backtest_tables import backtest_tables
from pipeline_ml.models.risk_model import RiskModel

_LIMITS = """\
- A failure is an incident that must be reported to PHMSA, not every leak.
- It knows US gas transmission and hazardous liquid line pipe. It knows nothing of stations, tanks,
  distribution mains or a segment's inspection findings; gas gathering lines are scored as
  transmission lines.
- Wall and pressure do not move the failure rate. Seam and cover do, on weaker evidence than the
  rest: no report gives miles by them.
- Costs are those that operators report. They leave out lives, injuries, fines and lawsuits.
- Expected loss rests on a few very large incidents, and is far less certain than the cost level.
- It supports an engineer's decision. It is no finding of fitness for service or of compliance."""


def markdown_table(table: pd.DataFrame) -> str:
    """A table whose cells stay text."""

    def line(cells: Iterable[object]) -> str:
        texts = (re.sub(r"([\\|<>\[\]`*$])", r"\\\1", " ".join(str(c).split())) for c in cells)
        return f"| {' | '.join(texts)} |"

    return "\n".join(map(line, [table.columns, ["---"] * table.shape[1], *table.to_numpy()]))


def _parts(model: RiskModel) -> pd.DataFrame:
    years = ", ".join(f"{fluid} {min(y)}-{max(y)}" for fluid, y in model.rates.years.items())
    rows = [("Failure rate", model.rates.records["used"], f"Poisson, over miles of {years}")]
    if events := model.parts.get("events"):
        terms = "; ".join(
            f"{event} also on {', '.join(names) or 'no pipe attribute'}"
            for event, names in events["pipe_terms"].items()
        )
        rows.append(
            ("Release and ignition", events["records"]["used"], f"On cause and commodity; {terms}")
        )
    fit = "ANFIS, on incidents of {}-{}".format(*model.consequence.years)
    rows.append(("Consequence", model.consequence.records["used"], fit))
    return pd.DataFrame(rows, columns=["Part", "Incidents", "Fit"])


def model_card(model: RiskModel) -> str:
    """What the model is, what it was fitted on, how it tested, and its limits."""
    provenance = model.provenance
    blocks = [
        f"# Pipeline risk model {model.version}",
        f"Scores line pipe that carries {', '.join(model.commodities)}. Money is in "
        f"{provenance['dollar_year']} dollars. Fitted by pipeline-ml "
        f"{provenance['package_version']} on records up to {model.last_year}.",
    ]
    if model.generated:
        blocks.append("**Fitted on generated records. Nothing here is true of real pipe.**")
    blocks.append(
        f"Scores take their rates from {describe(model.failure).name}, and their releases and "
        f"ignitions from {describe(model.events).name}. The backtest is of those."
    )
    blocks += ["## Parts", markdown_table(_parts(model)), *model.rates.gaps, "## Backtest"]
    tables = backtest_tables(model.backtest)
    blocks.append(
        "Each year is predicted by a fit to the years before it. Brackets hold 95% intervals."
        if tables
        else "None was run, or the records span too few years. The model's accuracy is unknown."
    )
    for title, table in tables.items():
        blocks += [f"### {title}", markdown_table(table)]
    blocks += ["## Limits", _LIMITS]
    if files := [f for kind in provenance["inputs"].values() for f in kind.get("files", ())]:
        blocks += ["## Input files", markdown_table(pd.DataFrame(files))]
    return "\n\n".join(blocks) + "\n"
