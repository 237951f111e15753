"""From scores to one HTML page that needs no network."""

import base64
import hashlib
from dataclasses import dataclass, field
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from pipeline_ml import __version__
from pipeline_ml.errors import InputError
from pipeline_ml.models.backtest_tables import backtest_tables
from pipeline_ml.models.folder import load_model
from pipeline_ml.models.risk_model import RiskModel
from pipeline_ml.planning.policy import Policy, read_policy
from pipeline_ml.report import breakdowns, charts, quality, segments, totals, wording
from pipeline_ml.report.actions import actions
from pipeline_ml.report.checking import split_scores
from pipeline_ml.report.inspections import calendar
from pipeline_ml.report.map import loss_map
from pipeline_ml.tables.atomic import write_text
from pipeline_ml.tables.json_text import to_plain
from pipeline_ml.vocabulary import DOLLAR_YEAR

_FILTERS = ("chance", "clipped", "counted", "figure", "miles", "name", "percent", "ratio", "usd")


def check_page_name(path: str | Path) -> None:
    """Refuse a name that a browser would not open as a page."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: a report is a web page. Give a name that ends in .html; "
            "for a PDF, print it from a browser."
        )


@dataclass(frozen=True)
class Report:
    """The page, its headline figures as plain data, and the cautions at its top."""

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
    environment.filters |= {name: getattr(wording, name) for name in _FILTERS}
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
    scores: pd.DataFrame,
    model: RiskModel | None = None,
    *,
    policy: Policy = None,
    source: str = "scores",
) -> Report:
    """The report on what `score` gave. `source` names the scores on the page and in errors.

    `model` (by default the bundled one) and `policy` should be those that scoring used. Where
    they disagree with the scores, what rests on them is left out and a note says so.

    >>> from pipeline_ml import sample_inventory, score
    >>> build_report(score(sample_inventory(20))).notes
    ['This inventory is generated: it describes no real pipe.']
    """
    settings = read_policy(policy)
    if not isinstance(model, RiskModel | None):
        raise InputError(f"model: expected a RiskModel, not {model!r}. Open it with load_model.")
    rows, unscored = split_scores(scores, source)
    model, model_notes = quality.matching_model(rows, model or load_model())
    generated = quality.generated(rows, model)
    due, calendar_notes = calendar(rows, settings)
    notes = [*_generated_notes(generated), *model_notes, *calendar_notes]
    if contradicted := breakdowns.contradicted(rows, settings.alarp):
        notes.append(
            f"The {'default' if policy is None else 'given'} policy's ALARP lines contradict the "
            f"scores of {wording.counted(contradicted)}, so they are not drawn. Regions are as "
            "scored. Give --policy the file that scoring used."
        )
    alarp = None if contradicted else settings.alarp
    curve, unknown = breakdowns.Concentration.of(rows), quality.unknown_shares(rows)
    top = segments.top_segments(rows, due, model)
    summary = {
        "segments": len(rows),
        "unscored": len(unscored),
        "miles": rows["length_mi"].sum(),
        "as_of_year": due.year,
        "dollar_year": model.provenance["dollar_year"] if model else DOLLAR_YEAR,
        "actions": actions(rows, unscored, unknown, due, curve),
        "totals": totals.totals(rows, totals.cost_law(rows, model) if model else None),
        "loss_share_on_worst_tenth_of_miles": curve.loss_on(0.1),
        "causes": breakdowns.by_cause(rows),
        "alarp_regions": breakdowns.by_label(rows, rows["alarp_region"]).reset_index(),
        "risk_levels": breakdowns.by_label(rows, rows["risk_level"]).reset_index(),
        "calendar": due.totals.rename_axis("period").reset_index(),
        "warnings": quality.warnings(rows),
        "model_versions": quality.versions_of(rows),
        "model_matches": model is not None,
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
        "top": top,
        "top_sizes": (segments.TOP, segments.TOP_URGENT),
        "due": due,
        "unscored_reasons": quality.unscored_reasons(unscored),
        "unknown": unknown,
        "drifted": quality.drifted(rows, model),
        "model": model,
        "record": quality.track_record(model),
        "backtest": backtest_tables(model.backtest) if model else {},
    }
    return Report(_render(summary | detail), to_plain(summary), notes)
