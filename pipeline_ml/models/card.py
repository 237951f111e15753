"""The model card, in Markdown."""

import re
from collections.abc import Iterable

import pandas as pd

from pipeline_ml.core.descriptions import describe
from pipeline_ml.models.backtest_tables import backtest_tables
from pipeline_ml.models.bands import FLUIDS, GROUND, SEAM
from pipeline_ml.models.rates.adjustments import DesignEffects
from pipeline_ml.models.rates.threats import SEAM_CAUSES, Threats
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.models.typical_pipe import TERMS
from pipeline_ml.vocabulary import CAUSES

_LIMITS = """\
- A failure is an incident that must be reported to PHMSA, not every leak.
- It knows steel line pipe in US gas transmission and hazardous liquid service. It knows nothing of
  stations, tanks or distribution mains; gas gathering lines are scored as transmission lines.
{of_format}
- Expected loss rests on a few very large incidents, and is far less certain than the cost level.
- It supports an engineer's decision. It is no finding of fitness for service or of compliance."""
_LIMITS_OF_FORMAT_1 = """\
- Wall and pressure do not move the failure rate, and a heavier wall may raise the cost.
- Costs are those that operators report. They leave out lives, injuries, fines and lawsuits."""
_LIMITS_OF_FORMAT_2 = """\
- No report gives miles by wall, pressure, grade, cover, seam or coating. Their effects come from
  comparing causes, start from engineering priors, and keep the direction that physics allows.
- Casualties rest on a few dozen incidents, and are not backtested. Harm from a drifting HVL cloud
  and asphyxiation by CO2 are not modelled. Costs leave out fines and lawsuits.
- Hurricanes count as two failures a season at most. A severe one will exceed the offshore rates."""


def markdown_text(text: object) -> str:
    """One line that stays text."""
    return re.sub(r"([\\|<>\[\]`*$])", r"\\\1", " ".join(str(text).split()))


def markdown_table(table: pd.DataFrame) -> str:
    """A table whose cells stay text."""

    def line(cells: Iterable[object]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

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
    for fluid, record in model.people.records.items() if model.people else ():
        toll = "{fatalities} deaths and {injuries} injuries in {0}-{1}"
        rows.append(
            (f"People, {fluid}", record["incidents"], toll.format(*record["years"], **record))
        )
    return pd.DataFrame(rows, columns=["Part", "Incidents", "Fit"])


def _design_effects(design: DesignEffects) -> pd.DataFrame:
    cells = [
        [f"{value:.2f} ± {error:.2f}" if error else "" for value, error in zip(*term, strict=True)]
        for term in zip(design.exponents, design.errors, strict=True)
    ]
    table = pd.DataFrame({"cause": CAUSES} | dict(zip(TERMS, cells, strict=True)))
    return table[design.errors.any(axis=0)]


def _seam_effects(threats: Threats) -> pd.DataFrame:
    factors = threats.seams[:, :, -1, :-1]
    ratios = factors / factors[..., [SEAM.labels.index("seamless")]]
    columns = {
        f"{cause}, {fluid}": values.round(2)
        for cause, by_fluid in zip(SEAM_CAUSES, ratios, strict=True)
        for fluid, values in zip(FLUIDS, by_fluid, strict=True)
    }
    return pd.DataFrame({"seam": SEAM.labels} | columns)


def _ground_priors(threats: Threats) -> pd.DataFrame:
    priors = threats.natural_forces.priors
    columns = {"kept": priors["kept"], "added": priors["added_per_mi_yr"]}
    return pd.DataFrame({"ground_hazard": GROUND.labels} | columns)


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
    blocks += ["## Parts", markdown_table(_parts(model)), *model.rates.gaps]
    blocks += provenance.get("year_notes", [])
    if adjustments := model.rates.adjustments:
        blocks += [
            "## Wall, stress and cover",
            "Each cause's rate goes as these powers (± one standard error) of how thin, how highly "
            "stressed and how shallow the pipe is, against usual pipe of its diameter.",
            markdown_table(_design_effects(adjustments.design)),
        ]
    if threats := model.rates.threats:
        blocks += [
            "## Pigging, seams, cracking, ground and water",
            "An estimate that rests on no failures is its prior.",
            markdown_table(pd.DataFrame(threats.estimates)),
            "A seam multiplies these causes' rates, against seamless pipe of the same age:",
            markdown_table(_seam_effects(threats)),
            "No report gives the ground hazard. These priors keep a share of the usual rate of "
            "earth movement, and add failures per mile-year, which old girth welds multiply:",
            markdown_table(_ground_priors(threats)),
        ]
    blocks.append("## Backtest")
    tables = backtest_tables(model.backtest)
    blocks.append(
        "Each year is predicted by a fit to the years before it. Brackets hold 95% intervals."
        if tables
        else "None was run, or the records span too few years. The model's accuracy is unknown."
    )
    for title, table in tables.items():
        blocks += [f"### {title}", markdown_table(table)]
    blocks += [
        "## Limits",
        _LIMITS.format(of_format=_LIMITS_OF_FORMAT_2 if adjustments else _LIMITS_OF_FORMAT_1),
    ]
    if files := [f for kind in provenance["inputs"].values() for f in kind.get("files", ())]:
        blocks += ["## Input files", markdown_table(pd.DataFrame(files))]
    return "\n\n".join(blocks) + "\n"
