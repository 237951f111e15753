"""The reading of the scores: once for what made them, and once for every figure."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pipeline_ml.core.evidence_parts import ReportSection
from pipeline_ml.policy.settings import Policy, plan_year
from pipeline_ml.report.basis import Origin
from pipeline_ml.report.breakdowns import Breakdowns
from pipeline_ml.report.checking import Chunk, ReportScores
from pipeline_ml.report.inspections import CalendarSums, scoring_year
from pipeline_ml.report.lines import line_sums
from pipeline_ml.report.map import Map
from pipeline_ml.report.quality import ScoreQuality
from pipeline_ml.report.segments import Top
from pipeline_ml.report.sums import Sums
from pipeline_ml.report.totals import TotalSums


class Gathered:
    """All that the page needs of the rows, in memory that grows only with the number of lines."""

    def __init__(
        self,
        scores: ReportScores,
        policy: Policy,
        sections: Sequence[ReportSection] = (),
        progress: Callable[[int, int], None] = lambda done, rows: None,
    ) -> None:
        self.origin = Origin.of(scores)
        self._sections = sections
        year = self.origin.made_by.year or scoring_year(self.origin.due, plan_year(None, policy))
        self.calendar = CalendarSums(policy, self.origin.made_by, year)
        self.breakdowns, self.map = Breakdowns(policy.alarp), Map(year)
        self.sums, self.quality, self.top = TotalSums(), ScoreQuality(), Top()
        self.lines = Sums()
        for chunk in scores.chunks():
            self.quality.add_unscored(chunk.unscored)
            if len(chunk.rows):
                self._add(replace(chunk, rows=chunk.rows.assign(**self.calendar.add(chunk.rows))))
            progress(self.sums.segments + self.quality.unscored, scores.estimated_rows)

    def _add(self, chunk: Chunk) -> None:
        self.breakdowns.add(chunk.rows)
        self.sums.add(chunk.rows)
        self.lines.add(line_sums(chunk.rows))
        self.quality.add(chunk.rows)
        self.top.add(chunk)
        self.map.add(chunk)
        for section in self._sections:
            section.add(chunk.rows)
