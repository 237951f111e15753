"""From scores to one HTML page that needs no network."""

import base64
import hashlib
from dataclasses import dataclass, field
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from pipeline_ml import __version__
from pipeline_ml.columns.warnings import Warnings
from pipeline_ml.errors import InputError, errors_at
from pipeline_ml.inventory.reading import TableLike
from pipeline_ml.models.backtest_tables import backtest_tables
from pipeline_ml.models.folder import ModelLike, load_model
from pipeline_ml.planning.policy import PolicyLike, read_policy
from pipeline_ml.report import breakdowns, charts, quality, segments, totals, wording
from pipeline_ml.report.actions import actions
from pipeline_ml.report.basis import basis_of
from pipeline_ml.report.checking import split_scores
from pipeline_ml.report.inspections import calendar
from pipeline_ml.report.map import loss_map
from pipeline_ml.results.reading import read_scores, source_of
from pipeline_ml.results.story import Story
from pipeline_ml.scoring.scorer import BowTieLike, open_bow_tie
from pipeline_ml.tables.atomic import write_text
from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import DOLLAR_YEAR

_FILTERS = ("chance", "clipped", "figure", "miles", "name", "percent", "ratio", "usd")


def check_page_name(path: str | Path) -> None:
    """Refuse a name that a browser would not open as a page."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: a report is a web page. Give a name that ends in .html; "
            "for a PDF, print it from a browser."
        )


@dataclass(frozen=True)
class Report:
    """The report on some scores.

    Attributes:
        html: The page.
        summary: Its headline figures as plain data, as `--json` prints them.
        notes: The cautions at its top.
    """

    html: str = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    notes: list[str]

    def save(self, path: str | Path) -> None:
        """Write the page."""
        check_page_name(path)
        write_text(path, self.html)


def _render(content: dict[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {name: getattr(wording, name) for name in _FILTERS} | {
        "counted": counted
    }
    inline: dict[str, str] = {}
    for kind, name in (("style", "style.css"), ("script", "table.js")):
        text = files(__package__).joinpath("assets", name).read_text(encoding="utf-8")
        # The page's security policy lets in exactly this text, by its hash, and nothing else.
        digest = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        inline |= {kind: text, f"{kind}_hash": digest}
    html = environment.get_template("page.html").render(content | inline)
    # A file name may hold bytes that are no text.
    return html.encode(errors="replace").decode()


def _generated_notes(generated: dict[str, bool]) -> list[str]:
    notes = {
        "inventory": "This inventory is generated: it describes no real pipe.",
        "model": "The model was fitted on generated records: nothing here is true of real pipe.",
    }
    return [note for part, note in notes.items() if generated[part]]


def build_report(
    scores: TableLike,
    model: ModelLike = None,
    *,
    policy: PolicyLike = None,
    bow_tie: BowTieLike = None,
    source: str = "scores",
) -> Report:
    """Make one page for the people who decide, as `pipeline-ml report` does.

    Give the model, policy and bow-tie that scoring used. Whatever rests on one that the scores do
    not record is left out, and the page says so.

    Args:
        scores: What `score` gave, as a data frame or a file.
        model: Any form that `load_model` takes.
        policy: Any form of `Policy`.
        bow_tie: A YAML file or a `BowTie`, in place of the model's own.
        source: What the page and errors call a data frame of scores.

    Returns:
        The report, which `save` writes.

    Example:
        >>> from pipeline_ml import sample_inventory, score
        >>> build_report(score(sample_inventory(20))).notes
        ['This inventory is generated: it describes no real pipe.']
    """
    settings, model, table = read_policy(policy), load_model(model), read_scores(scores)
    source = source if source != "scores" else source_of(scores)
    rows, unscored = split_scores(table, source)
    with errors_at(source):
        warned, unscored_reasons = Warnings.of(rows), quality.unscored_reasons(unscored)
    story, generated = Story.of(rows), quality.generated(rows, warned)
    basis = basis_of(rows, story, model, open_bow_tie(bow_tie, model))
    due, calendar_notes = calendar(rows, settings, story)
    notes = [*_generated_notes(generated), *basis.notes, *calendar_notes]
    same_lines = story.agrees("alarp", settings.fingerprint_of("alarp"), if_unrecorded=True)
    alarp = (
        settings.alarp if same_lines and not breakdowns.contradicted(rows, settings.alarp) else None
    )
    if not alarp:
        notes.append(
            f"The {'default' if policy is None else 'given'} policy's ALARP lines are not those "
            "behind the scores, so they are not drawn. Regions are as scored. Give --policy the "
            "file that scoring used."
        )
    curve, unknown = breakdowns.Concentration.of(rows), quality.unknown_shares(rows)
    costed_by = basis.model if "consequence" in basis.fitted else None
    summary = {
        "segments": len(rows),
        "unscored": len(unscored),
        "miles": rows["length_mi"].sum(),
        "as_of_year": due.year,
        "dollar_year": model.provenance["dollar_year"] if basis.model else DOLLAR_YEAR,
        "actions": actions(rows, unscored, unknown, due, curve),
        "totals": totals.totals(rows, totals.cost_law(rows, costed_by) if costed_by else None),
        "loss_share_on_worst_tenth_of_miles": curve.loss_on(0.1),
        "causes": breakdowns.by_cause(rows),
        "alarp_regions": breakdowns.by_label(rows, rows["alarp_region"]).reset_index(),
        "risk_levels": breakdowns.by_label(rows, rows["risk_level"]).reset_index(),
        "calendar": due.totals.rename_axis("period").reset_index(),
        "warnings": quality.warnings(rows, warned),
        "model_versions": basis.versions,
        **story.values,
        "model_matches": basis.model is not None,
        "alarp_lines_drawn": alarp is not None,
        "generated": generated,
    }
    detail = {
        "source": Path(source).name,
        "written": date.today(),
        "version": __version__,
        "notes": notes,
        "default_policy": policy is None,
        "simulated_years": totals.YEARS,
        "commodities": breakdowns.by_label(rows, rows["commodity"]).reset_index(),
        "matrix": breakdowns.risk_matrix(rows),
        "miles_for_half": curve.miles_for(0.5),
        "concentration_chart": charts.concentration_chart(curve),
        "alarp": alarp,
        "alarp_chart": charts.alarp_chart(rows, alarp),
        "map": loss_map(rows),
        "top": segments.top_segments(rows, due, basis, table),
        "top_sizes": (segments.TOP, segments.TOP_URGENT),
        "due": due,
        "unscored_reasons": unscored_reasons,
        "unknown": unknown,
        "drifted": quality.drifted(rows, basis.model),
        "model": basis.model,
        "basis": basis,
        "rates_in_words": story.rates_in_words,
        "tail": costed_by and costed_by.consequence.tail(),
        "record": quality.track_record(basis.backtest),
        "backtest": backtest_tables(basis.backtest),
    }
    return Report(_render(summary | detail), to_plain(summary), notes)
