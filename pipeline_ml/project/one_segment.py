"""One segment of a run: why it scored so, and what other values of its pipe would give."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.columns.warnings import Warnings, merged
from pipeline_ml.core.trees.draw_bow_tie import bow_tie_svg
from pipeline_ml.errors import InputError
from pipeline_ml.inventory.checking import Inventory
from pipeline_ml.inventory.pressure_limits import pressure_flags
from pipeline_ml.inventory.reading import check_inventory
from pipeline_ml.markup.wording import name
from pipeline_ml.measures.changes import apply
from pipeline_ml.measures.schema import Measure
from pipeline_ml.project.browsing import Results
from pipeline_ml.project.listing import inventory_in
from pipeline_ml.report.checking import LOSS, RATE
from pipeline_ml.report.segments import outcome_shares
from pipeline_ml.scoring.explaining import Explanation, explain_segment, neighbours_of
from pipeline_ml.scoring.wording import score_sentences
from pipeline_ml.tables.cells import shown

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Trial:
    """A segment's scores with other values, and what those scores leave out."""

    scores: dict[str, Any]
    cautions: list[str]


def _as_shown(new: pd.Series, old: pd.Series) -> bool:
    """Whether they agree to the six digits that a page shows."""
    return bool(np.isclose(new, old, rtol=1e-5, atol=0).all())


class OneSegment:
    """A scored row, with any others of its corridor."""

    def __init__(self, results: Results, position: int) -> None:
        self._scorer, listing = results.scorer, results.listing
        self._stored = stored = listing.iloc[position]
        if pd.isna(stored[LOSS]):
            raise InputError(f"Segment {shown(stored['segment_id'])} is {stored['warnings']}.")
        positions = [position]
        if pd.notna(corridor_id := stored.get("corridor_id")):
            beside = listing["corridor_id"] == corridor_id
            positions += [*np.flatnonzero(beside & (listing["segment_id"] != stored["segment_id"]))]
        self._rows = check_inventory(inventory_in(listing.iloc[positions]), keep_going=True)

    @cached_property
    def explanation(self) -> Explanation:
        """As `explain` gives it."""
        segment_id = self._stored["segment_id"]
        return explain_segment([self._rows], segment_id, self._scorer, "inventory", stacked=True)

    @property
    def sentences(self) -> list[str]:
        """Its cautions are those of the run, which also saw how its cells were read."""
        warned = self._stored[["warnings", "warning_details"]].to_dict()
        return list(score_sentences(self.explanation.scores | warned))

    @cached_property
    def bow_tie(self) -> str:
        """Its causes and outcomes, as an SVG."""
        causes = self.explanation.causes.sort_values("rate_per_mi_yr", ascending=False)
        rates = dict(zip(map(name, causes["cause"]), causes["rate_per_mi_yr"], strict=True))
        return bow_tie_svg(rates, outcome_shares(self.explanation.scores, None))

    def trial(self, values: Mapping[str, str]) -> Trial | None:
        """Change some columns as a measure of `what-if` does. None if no value is new."""
        scorer = self._scorer
        segment = scorer.scorable(self._rows.take(np.zeros(1, int)))[0]
        measures = {x: Measure.model_validate({"change": {x: text}}) for x, text in values.items()}
        alone = {x: apply(measure, segment, scorer.year) for x, measure in measures.items()}
        alone = {
            x: each for x, each in alone.items() if not _as_shown(each.segments[x], segment[x])
        }
        if not alone:
            return None
        together = segment.assign(**{x: each.segments[x] for x, each in alone.items()})
        # Each change is scored alone too, to learn whether the model responds to it.
        singles = [each.segments for each in alone.values()] if len(alone) > 1 else []
        rows = pd.concat([together, *singles], ignore_index=True)
        neighbours = neighbours_of([self._rows], segment, scorer).repeat(len(rows))
        checked = Inventory.of(rows, [], Warnings(len(rows)), np.ones(len(rows), int))
        scores = scorer.strict().score(checked, neighbours)
        today = self._stored[[LOSS, RATE]].to_numpy(float)
        same = np.isclose(scores[[LOSS, RATE]], today, _ROUNDING, 0).all(axis=1)[-len(alone) :]
        differs = dict.fromkeys(alone, np.ones(len(rows), bool))
        flags: list[Any] = [each.change_warnings(rows, differs) for each in scorer.evidence]
        flags.append(pressure_flags(rows))
        cautions = [x for x, at in merged(flags).items() if at[0]]
        for (column, changed), unseen in zip(alone.items(), same, strict=True):
            if unseen:
                cautions.append(
                    f"the model does not respond to this change of {column}, which is no evidence "
                    "that it has no effect"
                )
            elif changed.was_unknown[column].any():
                cautions.append(f"{column} was unknown, so the change is from average pipe")
        known = {*Warnings.of(self._stored.to_frame().T).totals(), *cautions}
        new = [x for x in Warnings.of(scores.head(1)).totals() if x not in known]
        return Trial(scores.iloc[0].to_dict(), [*map(str, cautions), *map(str, new)])
