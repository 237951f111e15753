"""A run's results in memory, to be searched, sorted and drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Ints, Mask
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.dig_list import GoverningPressure, governing_pressures
from pipeline_ml.evidence.inline.report_charts import Line, along_the_line, pipe_along
from pipeline_ml.evidence.inline.report_section import AnomalySection
from pipeline_ml.evidence.inline.table import read_anomalies
from pipeline_ml.evidence.kinds import read_evidence
from pipeline_ml.evidence.spans import spans_of
from pipeline_ml.project.comparing import ScoringInputs
from pipeline_ml.project.dig_sheets import Dig, digs_of
from pipeline_ml.project.history import HISTORY
from pipeline_ml.project.listing import LISTING, read_listing
from pipeline_ml.project.settings import RESULTS
from pipeline_ml.project.steps import State
from pipeline_ml.project.stored import stored_changes, stored_plan
from pipeline_ml.report.checking import FAILURES, LABELS, LOSS, RATE, Chunk
from pipeline_ml.report.inspections import periods_of
from pipeline_ml.report.lines import line_sums, ranked_lines
from pipeline_ml.report.map import Map
from pipeline_ml.report.plan import ShownPlan
from pipeline_ml.scoring.opening import open_scorer
from pipeline_ml.tables.cells import TEXT, numbers, shown
from pipeline_ml.tables.shapes import shape_columns

MOST_DRAWN = 4000
"""Of a part of the network. The whole of it is drawn once, with close segments merged."""
FILTERS = ("risk_level", "alarp_region", "main_cause", "commodity", "period")
SORTED_BY = (
    *("segment_id", "line_id", "length_mi", "risk_index", LOSS, "loss_usd_mi_yr"),
    *("main_cause", "alarp_region", "inspection_due_year"),
)
NOT_SCORED = "not_scored"
_SEARCHED = ("segment_id", "line_id", "corridor_id", "state", "commodity", "main_cause")
_NEIGHBOURS = 500
_MAP_BYTES = 1_000_000


@dataclass(frozen=True)
class DrawnMap:
    """A map of some segments, with its data as the page's script takes it."""

    map: Map
    data: str
    total_usd: float


@dataclass(frozen=True)
class LineProfile:
    """One line's segments in order, and the pictures along it."""

    segments: pd.DataFrame
    has_measures: bool
    findings: Line
    pictures: str


class Results:
    """All that the app shows of one run. It reads no file once it is made.

    Attributes:
        listing: The rows of the scores, as `read_listing` gives them.
        segments: The same rows, with the further columns that the report works out.
    """

    def __init__(self, folder: Path, state: State) -> None:
        self.state = state
        results, history = folder / RESULTS, folder / HISTORY
        inputs = ScoringInputs(**state.entry["content"]["scored_from"])
        anomalies = read_anomalies(results / "anomalies.csv") if inputs.runs else None
        self.scorer = open_scorer(
            history / inputs.model,
            inputs.policy_in(history),
            history / inputs.bow_tie if inputs.bow_tie else None,
            read_evidence(anomalies=anomalies),
            keep_going=True,
        )
        self.listing = read_listing(results / LISTING)
        self.segments = self._with_derived(self.listing)
        self._scored = self.segments[LOSS].notna().to_numpy()
        self._orders: dict[tuple[str, bool], Ints] = {}
        searched = self.listing.reindex(columns=_SEARCHED).astype(TEXT).fillna("")
        words = sum((" " + searched[name] for name in _SEARCHED[1:]), searched["segment_id"])
        self._words = words.str.lower().str.replace("_", " ")
        self.lines = ranked_lines(line_sums(self.segments[self._scored]))
        self.plan = ShownPlan.of(stored_plan(results, state.summary("plan")))
        self.changes = stored_changes(results, state.summary("changes"))
        self._findings = self._section()
        self.digs: list[Dig] | None = None
        self.pressures: list[GoverningPressure] = []
        if self._findings:
            listed = self._findings.digs
            places = pd.DataFrame() if anomalies is None else anomalies
            self.digs = digs_of(listed.join(places.reindex(columns=["latitude", "longitude"])))
            self.pressures = governing_pressures(listed)

    def _section(self) -> AnomalySection | None:
        """The findings as the report has them, which follow the segments' pressures and ages."""
        sections = (each.report_section() for each in self.scorer.evidence if each.gives_repairs)
        if section := next((each for each in sections if isinstance(each, AnomalySection)), None):
            section.add(self.segments[self._scored])
        return section

    def _with_derived(self, listing: pd.DataFrame) -> pd.DataFrame:
        rows = listing.assign(
            **{name: pd.Categorical(listing[name], words) for name, words in LABELS.items()},
            line_id=listing.reindex(columns=["line_id"])["line_id"].astype(TEXT),
            loss_usd_mi_yr=listing[LOSS] / listing["length_mi"],
            **{FAILURES: listing[RATE] * listing["length_mi"]},
        )
        year, scored = self.scorer.year, rows[LOSS].notna()
        dated = rows.fillna({"inspection_due_year": year})
        return rows.assign(period=periods_of(dated, year, self.scorer.policy).where(scored))

    @cached_property
    def choices(self) -> dict[str, list[str]]:
        """For each of `FILTERS`, the values that some segment has."""
        found = {x: self.segments[x].cat.remove_unused_categories().cat.categories for x in FILTERS}
        choices = {name: values.tolist() for name, values in found.items()}
        if not self._scored.all():
            choices["risk_level"].append(NOT_SCORED)
        return choices

    def matching(self, asked: Mapping[str, str]) -> Mask:
        """The segments that have every word of `search`, and the values given of `FILTERS`."""
        chosen = np.ones(len(self.segments), bool)
        for word in asked.get("search", "").lower().replace("_", " ").split()[:20]:
            chosen &= self._words.str.contains(word, regex=False).to_numpy(bool)
        for name in (*FILTERS, "line_id"):
            if name == "risk_level" and asked.get(name) == NOT_SCORED:
                chosen &= ~self._scored
            elif asked.get(name):
                chosen &= (self.segments[name] == asked[name]).to_numpy(bool)
        return chosen

    def ordered(self, chosen: Mask, by: str, descending: bool) -> Ints:
        """Their positions in order. Ties go by loss, and unscored rows count as the worst."""
        if (by, descending) not in self._orders:
            rows = self.segments[list({by, LOSS})].sort_values(LOSS, ascending=False, kind="stable")
            values = rows[by].astype(TEXT) if by == "main_cause" else rows[by]
            blanks = "first" if descending and by not in SORTED_BY[:3] else "last"
            order = values.sort_values(ascending=not descending, kind="stable", na_position=blanks)
            self._orders[by, descending] = order.index.to_numpy()
        order = self._orders[by, descending]
        return order[chosen[order]]

    def positions_of(self, segment_id: str) -> Ints:
        """The rows that have this id, of which there is at least one."""
        found = np.flatnonzero(self.segments["segment_id"].fillna("") == segment_id)
        if not len(found):
            raise InputError(f"No segment_id is {shown(segment_id)}. Give the id as it is typed.")
        return found

    def position_of(self, segment_id: str, wanted: int) -> int:
        """`wanted` if that row has this id, and else the first that has."""
        positions = self.positions_of(segment_id)
        return wanted if wanted in positions else int(positions[0])

    def _drawn(self, positions: Ints, apart: Ints) -> DrawnMap:
        def chunk(at: Ints) -> Chunk:
            rows = self.segments.iloc[at[self._scored[at]]].reset_index(drop=True)
            return Chunk(rows, rows[shape_columns(rows)], rows.iloc[:0])

        drawn, rows = Map(self.scorer.year), chunk(positions)
        if len(rows.rows):
            drawn.add(rows)
        data = drawn.packed(chunk(apart), _MAP_BYTES) if drawn else ""
        return DrawnMap(drawn, data, rows.rows[LOSS].sum())

    def map_of(self, chosen: Mask) -> DrawnMap:
        """All the segments, or of some the `MOST_DRAWN` with the most loss per mile."""
        if chosen.all():
            return self.whole_map
        worst = self.ordered(chosen & self._scored, "loss_usd_mi_yr", True)[:MOST_DRAWN]
        return self._drawn(worst, worst[:1])

    @cached_property
    def whole_map(self) -> DrawnMap:
        worst = self.ordered(self._scored, "loss_usd_mi_yr", True)
        whole = self._drawn(np.flatnonzero(self._scored), worst[:100])
        _ = whole.map and whole.map.still
        return whole

    def map_around(self, position: int) -> DrawnMap:
        """One segment, and those nearest to it."""
        north, east = (numbers(self.segments, name) for name in ("latitude", "longitude"))
        across = (east - east[position]) * np.cos(np.radians(north[position]))
        degrees = np.hypot(north - north[position], across)
        nearest = np.argsort(degrees, kind="stable")[:_NEIGHBOURS]
        return self._drawn(np.union1d(nearest, [position]), np.array([position]))

    def profile(self, line_id: str) -> LineProfile:
        """A line's pipe, findings and risk. With no measures, its segments lie end to end."""
        rows = self.segments[self.segments["line_id"].fillna("") == line_id]
        if rows.empty:
            raise InputError(f"No line_id is {shown(line_id)}. Give the id as it is typed.")
        low_mi, high_mi = spans_of(rows)
        if not (has_measures := bool((high_mi > low_mi).any())):
            high_mi = rows["length_mi"].fillna(0).cumsum().to_numpy()
            low_mi = np.append(0, high_mi[:-1])
        rows = rows.assign(from_mi=low_mi, to_mi=high_mi).sort_values("from_mi", kind="stable")
        found = self._findings.of_line(line_id) if self._findings else pd.DataFrame()
        reach_mi = np.concatenate([low_mi, high_mi, numbers(found, "along_mi")])
        start_mi = np.nanmin(reach_mi)
        line = Line(line_id, found, (start_mi, max(np.nanmax(reach_mi), start_mi + 0.01)))
        line.add(rows[rows[LOSS].notna()])
        return LineProfile(rows, has_measures, line, pipe_along(line, rows) + along_the_line(line))
