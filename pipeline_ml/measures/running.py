"""`what_if`: measures and sensitivities, in one pass over an inventory."""

from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.evidence.attaching import attached, without_evidence
from pipeline_ml.evidence.inline.table import AnomaliesLike
from pipeline_ml.evidence.kinds import read_evidence
from pipeline_ml.inventory.reading import Columns, InventoryStream, TableLike, open_inventory
from pipeline_ml.measures.baseline import baselines
from pipeline_ml.measures.comparison import MeasureComparison
from pipeline_ml.measures.schema import read_measures
from pipeline_ml.measures.sensitivity import SAMPLE_ROWS, PrioritySample, drivers
from pipeline_ml.measures.totals import MeasureTotals
from pipeline_ml.policy.settings import PolicyLike
from pipeline_ml.scoring.opening import BowTieLike, open_scorer
from pipeline_ml.store.folder import ModelLike
from pipeline_ml.tables.config import Settings
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.tables.writing import check_not_input, table_writer
from pipeline_ml.vocabulary import DOLLAR_YEAR

_SUMMED = (
    "failures_yr",
    "total_loss_usd_yr",
    "expected_loss_usd_yr",
    "expected_fatalities_yr",
    "expected_injuries_yr",
)


@dataclass(frozen=True, repr=False)
class WhatIf(Displayed):
    """What some measures would do, and what drives the totals.

    Attributes:
        rows: A row for each measure and segment. None if they went to a file, or with no measures.
        values: Today's totals, and what made them. An unknown figure is None.
        tables: `measures` and `best` if there are measures, and `sensitivity` if it was asked for.
        notes: What the figures leave out, and where the model cannot tell.
    """

    rows: pd.DataFrame | None
    values: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    notes: list[str]

    def _overview(self) -> Overview:
        rows = {} if self.rows is None else {"rows": self.rows}
        return Overview("WhatIf", self.values, self.tables | rows, self.notes)


def what_if(
    inventory: TableLike,
    measures: Settings | None = None,
    model: ModelLike = None,
    *,
    output: str | Path | None = None,
    sensitivity: bool = False,
    columns: Columns = None,
    policy: PolicyLike = None,
    bow_tie: BowTieLike = None,
    anomalies: AnomaliesLike = None,
    keep_going: bool = False,
    progress: Callable[[int, int], None] = lambda done, rows: None,
) -> WhatIf:
    """Give the risk before and after each measure, as `pipeline-ml what-if` does.

    Args:
        inventory: A data frame or a file.
        measures: A measures file, or a dictionary of the same shape.
        model: Any form that `load_model` takes.
        output: A file for the rows, so that memory stays bounded. With no measures, it takes the
            sensitivity table.
        sensitivity: Also find which inputs and assumptions drive today's totals.
        columns: As for `score`.
        policy: As for `score`.
        bow_tie: As for `score`.
        anomalies: As for `score`.
        keep_going: Leave invalid rows out, and count them. Otherwise they raise `InputError`.
        progress: Called with the rows of a file that are done, and about the rows in all.

    Returns:
        Each measure's effect on each segment, its totals, and notes.

    Example:
        >>> pipe = {"segment_id": ["A"], "commodity": "hvl", "length_mi": 2, "install_year": 1955}
        >>> result = what_if(pd.DataFrame(pipe), {"measures": {"replace": {"new_pipe": True}}})
        >>> bool(result.rows["loss_removed_usd_yr"].item() > 0)
        True
    """
    if measures is None and not sensitivity:
        raise InputError("Give a measures file (--measures), or ask for --sensitivity.")
    asked, place = (None, "") if measures is None else read_measures(measures)
    chunks, source = open_inventory(inventory, columns, keep_going)
    if output is not None and isinstance(inventory, (str, Path)):
        check_not_input(output, inventory)
    evidence = read_evidence(anomalies=anomalies)
    today = open_scorer(model, policy, bow_tie, evidence, keep_going=keep_going, source=source)
    strict = today.strict()
    comparisons = [
        MeasureComparison(name, measure, strict, asked.discount_rate)
        for name, measure in (asked.measures.items() if asked else ())
        if asked
    ]

    parts: list[pd.DataFrame] = []
    totals = MeasureTotals(each.name for each in comparisons)
    sample = PrioritySample()
    sums: Counter[str] = Counter()
    with nullcontext(parts.append) if output is None else table_writer(output) as write:
        for chunk, unscored in baselines(chunks, today):
            sums.update(chunk.scores[list(_SUMMED)].sum(min_count=1).dropna().to_dict())
            sums.update(segments=len(chunk), unscored=unscored)
            for each in comparisons:
                with errors_at(f"{place}, measure {each.name!r}"):
                    write(rows := each.rows(chunk))
                totals.add(each.name, rows, each.measure.price is not None)
            if sensitivity:
                sample.add(chunk)
            if isinstance(chunks, InventoryStream):
                progress(chunks.rows_read, chunks.estimated_rows)
        if not sums["segments"]:
            raise InputError(
                f"{source}: no row can be scored. Run `score` to see each one's fault."
            )
        by_measure = totals.table(sums["total_loss_usd_yr"])
        tables = {"measures": by_measure, "best": totals.best} if asked else {}
        if sensitivity:
            without = {
                each.kind_in_words: open_scorer(
                    without_evidence(today.model, [kind]), today.policy, bow_tie
                )
                for kind, each in attached(today.model.failure).items()
            }
            tables["sensitivity"] = drivers(sample, strict, without)
        if not asked:
            write(tables["sensitivity"])

    values: dict[str, Any] = {name: sums.get(name) for name in ("segments", "unscored", *_SUMMED)}
    values |= {"discount_rate": asked.discount_rate} if asked else {}
    notes = [*(chunks if isinstance(chunks, InventoryStream) else next(iter(chunks))).notes]
    notes += today.notes(chunks)
    for each in comparisons:
        notes += [f"{each.name}: {note}." for note in (*each.notes(), *totals.notes(each.name))]
    return WhatIf(
        pd.concat(parts, ignore_index=True) if asked and output is None else None,
        values | {"dollar_year": DOLLAR_YEAR, **today.made_by},
        tables,
        notes + _limits(values, bool(asked), sensitivity),
    )


def _limits(values: dict[str, Any], measured: bool, sensitivity: bool) -> list[str]:
    cautions = {
        f"{values['unscored']:,} row(s) could not be scored, and are left out.": values["unscored"],
        "This model counts no people: its total loss is reported cost alone.": (
            values["expected_fatalities_yr"] is None
        ),
        f"The sensitivities come from a weighted sample of {SAMPLE_ROWS:,} segments.": (
            sensitivity and values["segments"] > SAMPLE_ROWS
        ),
        "Each measure is taken alone, so the benefits of two on one segment do not add. A benefit "
        "is how pipe of the two kinds differs in the model, not the result of a trial. Its range "
        "covers the failure rate only.": measured,
    }
    return [text for text, holds in cautions.items() if holds]
