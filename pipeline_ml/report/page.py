"""From scores to one HTML page that needs no network."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_ml import __version__
from pipeline_ml.core.descriptions import name_of
from pipeline_ml.core.evidence import Evidence
from pipeline_ml.core.evidence_parts import ReportSection
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.evidence.inline.table import AnomaliesLike
from pipeline_ml.evidence.kinds import kinds_with_repairs, read_evidence
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.markup.plot import RISK_COLOURS
from pipeline_ml.markup.wording import ratio
from pipeline_ml.models.backtest_tables import backtest_tables
from pipeline_ml.planning.plan import Plan
from pipeline_ml.policy.settings import PolicyLike, read_policy
from pipeline_ml.report import charts, segments, totals
from pipeline_ml.report.actions import actions
from pipeline_ml.report.basis import AtHand, Basis, basis_of
from pipeline_ml.report.checking import ReportScores
from pipeline_ml.report.gathering import Gathered
from pipeline_ml.report.lines import ranked_lines
from pipeline_ml.report.plan import ShownPlan
from pipeline_ml.report.quality import track_record
from pipeline_ml.report.rendering import render
from pipeline_ml.results.changes import Changes
from pipeline_ml.results.provenance import Provenance
from pipeline_ml.results.reading import source_of
from pipeline_ml.scoring.opening import BowTieLike
from pipeline_ml.store.folder import ModelLike, load_model
from pipeline_ml.tables.atomic import write_text
from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.display import Displayed, Overview
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import DOLLAR_YEAR

_MOST_LINES = 15


def check_page_name(path: str | Path) -> None:
    """Refuse a name that a browser would not open as a page."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: a report is a web page. Give a name that ends in .html; "
            "for a PDF, print it from a browser."
        )


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """The report on some scores.

    Attributes:
        html: The page.
        summary: Its headline figures as plain data, as `--json` prints them.
        notes: The cautions at its top.
    """

    html: str
    summary: dict[str, Any]
    notes: list[str]

    def save(self, path: str | Path) -> None:
        """Write the page."""
        check_page_name(path)
        write_text(path, self.html)

    def _overview(self) -> Overview:
        values = {name: self.summary.get(name) for name in ("segments", "miles", "as_of_year")}
        actions = pd.DataFrame(self.summary.get("actions"), columns=["title", "detail"])
        return Overview("Report", values, {"actions": actions}, self.notes)


def _evidence_notes(
    made_by: Provenance, basis: Basis, sections: list[tuple[Evidence, ReportSection]]
) -> list[str]:
    """Where the evidence that is shown is not the evidence that the scores rest on."""
    notes = []
    for evidence, section in sections:
        if not basis.uses_evidence:
            words = evidence.kind_in_words or name_of(evidence)
            made = f"may rest on other {words}" if made_by.rests_on(words) else f"use no {words}"
            notes.append(
                f"The scores {made}, so their risk may not reflect the {section.link.lower()} "
                "shown. Give `score` and `report` the same --anomalies, -m and --bow-tie."
            )
        notes += section.notes()
    shown = {each.stored_as for each, _ in sections}
    for kind in kinds_with_repairs():
        if made_by.rests_on(kind.kind_in_words) and kind.stored_as not in shown:
            notes.append(
                f"THE DIG LIST IS LEFT OUT. The scores rest on {kind.kind_in_words}, and repairs "
                "that are due are not among the actions here. Give the --anomalies or the -m that "
                "scoring used."
            )
    return notes


def _cautions(found: Gathered, basis: Basis, evidence_notes: list[str]) -> list[str]:
    """What the reader must know of the scores before trusting any figure."""
    generated, sums = found.quality.generated, found.sums
    notes = []
    if generated["inventory"]:
        notes.append("This inventory is generated: it describes no real pipe.")
    if generated["model"]:
        notes.append(
            "The model was fitted on generated records: nothing here is true of real pipe."
        )
    notes += basis.notes
    if 0 < sums.without_people < sums.segments:
        notes.append(
            f"The scores of {counted(sums.without_people)} count no harm to people and the others "
            "do, so those rank too low. Score the whole inventory with one model."
        )
    notes += evidence_notes
    if found.map.problem:
        notes.append(f"The shapes of the pipe are not drawn: {found.map.problem}")
    return notes


def build_report(
    scores: TableLike,
    model: ModelLike = None,
    *,
    policy: PolicyLike = None,
    bow_tie: BowTieLike = None,
    anomalies: AnomaliesLike = None,
    source: str = "scores",
    progress: Callable[[int, int], None] = lambda done, rows: None,
    plan: Plan | None = None,
    changes: Changes | None = None,
) -> Report:
    """Make one page for the people who decide, as `pipeline-ml report` does.

    Give the model, policy and bow-tie that scoring used. Whatever rests on one that the scores do
    not record is left out, and the page says so.

    Args:
        scores: What `score` gave, as a data frame or a file. A file is read in chunks.
        model: Any form that `load_model` takes. Evidence that it holds gets its own section.
        policy: Any form of `Policy`.
        bow_tie: A YAML file or a `BowTie`, in place of the model's own.
        anomalies: What `assess` gave. It adds the charts of each line, and the dig list.
        source: What the page and errors call a data frame of scores.
        progress: Called with the rows done, and about the rows in all.
        plan: A programme, or a year's inspections, made from these scores. It is shown by year.
        changes: What `compare_runs` gave.

    Returns:
        The report, which `save` writes.

    Example:
        >>> from pipeline_ml import sample_inventory, score
        >>> build_report(score(sample_inventory(20))).notes
        ['This inventory is generated: it describes no real pipe.']
    """
    settings, model = read_policy(policy), load_model(model)
    at_hand = AtHand.of(model, bow_tie, read_evidence(anomalies=anomalies))
    by_evidence = [(each, x) for each in at_hand.evidence if (x := each.report_section())]
    sections = [section for _, section in by_evidence]
    source = source if source != "scores" else source_of(scores)
    opened = ReportScores(scores, source)
    with errors_at(source):
        found = Gathered(opened, settings, sections, progress)
    made_by, sums = found.origin.made_by, found.sums
    quality, breakdowns = found.quality, found.breakdowns
    basis = basis_of(found.origin, sums.all_bounded, at_hand)
    due, calendar_notes = found.calendar.result()
    notes = _cautions(found, basis, _evidence_notes(made_by, basis, by_evidence)) + calendar_notes
    same_lines = made_by.agrees("alarp", settings.fingerprint_of("alarp"), if_unrecorded=True)
    alarp = settings.alarp if same_lines and not breakdowns.contradicted else None
    if not alarp:
        notes.append(
            f"The {'default' if policy is None else 'given'} policy's lines of tolerable risk are "
            "not those behind the scores, so they are not drawn. Regions are as scored. Give "
            "--policy the file that scoring used."
        )
    curve = breakdowns.concentration()
    costed_by = basis.model if "consequence" in basis.fitted else None
    law = totals.cost_law(sums.representatives(), costed_by) if costed_by else None
    yearly = totals.totals(sums, law)
    lines = ranked_lines(found.lines.table)
    summary = {
        "segments": sums.segments,
        "unscored": quality.unscored,
        "miles": sums.miles,
        "as_of_year": due.year,
        "dollar_year": model.provenance["dollar_year"] if basis.model else DOLLAR_YEAR,
        "counts_people": yearly.safety_loss_usd is not None,
        "actions": actions(breakdowns, quality, due, found.top, sections),
        "totals": yearly,
        "loss_share_on_worst_tenth_of_miles": curve.loss_on(0.1),
        "causes": breakdowns.causes(),
        "lines": lines.head(_MOST_LINES),
        "alarp_regions": breakdowns.by("alarp_region").reset_index(),
        "risk_levels": breakdowns.by("risk_level").reset_index(),
        "calendar": due.totals.rename_axis("period").reset_index(),
        "warnings": quality.warnings(yearly.total_loss_usd.expected),
        "model_versions": basis.versions,
        **made_by.values,
        "model_matches": basis.model is not None,
        "alarp_lines_drawn": alarp is not None,
        "generated": quality.generated,
        "findings": None,  # A released key, which in-line findings fill.
        **{each.key: each.summary() for each in sections},
    }
    same_prices = made_by.agrees("safety", settings.fingerprint_of("safety"), if_unrecorded=False)
    prices = settings.safety if same_prices else None
    detail = {
        "source": Path(source).name,
        "written": date.today(),
        "version": __version__,
        "notes": notes,
        "default_policy": policy is None,
        "total_usd": yearly.total_loss_usd.expected,
        "failures_usd": yearly.total_loss_usd.expected - sums.small_leaks_usd,
        "safety_prices": prices,
        "simulated_years": totals.YEARS,
        "commodities": breakdowns.by("commodity").reset_index(),
        "matrix": breakdowns.matrix(),
        "miles_for_half": curve.miles_for(0.5),
        "concentration_chart": charts.concentration_chart(curve),
        "alarp": alarp,
        "judged_by_worst_mile": breakdowns.judged_by_worst_mile,
        "alarp_chart": charts.alarp_chart(breakdowns.plane(), alarp),
        "line_count": len(lines),
        "plan": plan and ShownPlan.of(plan),
        "changes": changes,
        "map": found.map,
        "sections": sections,
        "risk_colours": RISK_COLOURS,
        "rests_on_findings": quality.rests_on_findings,
        "top": segments.top_segments(found.top, basis, prices),
        "top_sizes": (segments.TOP, segments.TOP_URGENT),
        "due": due,
        "unscored_reasons": quality.unscored_reasons(),
        "unknown": quality.unknown_shares(),
        "census_share": ratio(quality.census_mi, sums.miles),
        "drifted": quality.drifted(basis.model),
        "model": basis.model,
        "basis": basis,
        "rates_in_words": made_by.rates_in_words,
        "tail": costed_by and costed_by.consequence.tail(),
        "record": track_record(basis.backtest),
        "backtest": backtest_tables(basis.backtest),
    }
    html = render(summary | detail, partial(found.map.packed, found.top))
    return Report(html, to_plain(summary), notes)
