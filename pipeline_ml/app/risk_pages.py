"""The pages that show where the risk is: the overview, segments, lines and the map."""

from starlette.responses import Response

from pipeline_ml.app.visits import Visit
from pipeline_ml.columns.inventory import FIELDS
from pipeline_ml.errors import InputError
from pipeline_ml.markup.plot import RISK_COLOURS
from pipeline_ml.markup.wording import column_title
from pipeline_ml.measures.cells import value_of
from pipeline_ml.project.browsing import MOST_DRAWN, SORTED_BY
from pipeline_ml.report.checking import LOSS
from pipeline_ml.tables.display import value_text
from pipeline_ml.vocabulary import RISK_LEVELS

_TRIED = {
    "wall_thickness_in": "Wall, in",
    "depth_of_cover_in": "Cover, in",
    "maop_psig": "MAOP, psig",
    "operating_pressure_psig": "Operating, psig",
}
_MOST_CHECKS = 8
_COLOURS = dict(zip(RISK_LEVELS, RISK_COLOURS, strict=True))
_LINES_SORTED_BY = (LOSS, "loss_usd_mi_yr", "intolerable", "overdue", "length_mi")


def overview(visit: Visit) -> Response:
    state = visit.results.state
    of_steps = (x for step, own in state.notes.items() if step != "project" for x in own)
    return visit.show(
        "home.html",
        run=state.entry,
        report=state.summary("report"),
        notes=state.notes,
        checks=[note for note in of_steps if "CHECK" in note][:_MOST_CHECKS],
    )


def segments(visit: Visit) -> Response:
    results = visit.results
    by = visit.query["sort"] if visit.query.get("sort") in SORTED_BY else "risk_index"
    descending = visit.query.get("order") != "ascending"
    chosen = results.matching(visit.query)
    order = results.ordered(chosen, by, descending)
    pager = visit.pager(order)
    return visit.show(
        "segment_list.html",
        rows=results.segments.iloc[order[pager.rows]],
        totals=results.segments.loc[chosen, ["length_mi", LOSS]].sum(),
        pager=pager,
        sorting=(by, descending),
    )


def segment(visit: Visit) -> Response:
    results = visit.results
    segment_id = visit.query.get("id", "")
    position = results.position_of(segment_id, visit.number("row", -1))
    stored = results.segments.iloc[position]
    content = {"stored": stored, "namesakes": results.positions_of(segment_id), "fields": FIELDS}
    content |= {"tried": _TRIED, "titled": column_title}
    if stored.isna()[LOSS]:
        return visit.show("segment.html", one=None, **content)
    one = visit.workspace.segment(results, position)
    values = {name: text for name in _TRIED if (text := visit.query.get(name, "").strip())}
    errors = {}
    for name, text in values.items():
        try:
            value_of(name, text)
        except InputError as error:
            errors[name] = str(error)
    trial = one.trial(values) if values and not errors else None
    return visit.show("segment.html", one=one, trial=trial, asked=values, errors=errors, **content)


def reasons(visit: Visit) -> Response:
    """The slow part of a segment's page, which that page fetches."""
    results = visit.results
    position = results.position_of(visit.query.get("id", ""), visit.number("row", -1))
    one = visit.workspace.segment(results, position)
    return visit.show("reasons.html", one=one, found=one.explanation, value_text=value_text)


def lines(visit: Visit) -> Response:
    table = visit.results.lines
    if words := visit.query.get("search", "").strip():
        table = table[table["line_id"].str.contains(words, case=False, regex=False)]
    if (by := visit.query.get("sort")) in _LINES_SORTED_BY:
        table = table.sort_values(by, ascending=False, kind="stable")
    pager = visit.pager(table)
    return visit.show("line_list.html", lines=table.iloc[pager.rows], pager=pager)


def line(visit: Visit) -> Response:
    results, line_id = visit.results, visit.query.get("id", "")
    profile = results.profile(line_id)
    return visit.show(
        "line.html",
        line_id=line_id,
        profile=profile,
        ranked=results.lines[results.lines["line_id"] == line_id],
        digs=[dig for dig in results.digs or () if dig.lead.line_id == line_id],
        pager=visit.pager(profile.segments),
        risk_colours=_COLOURS,
    )


def network_map(visit: Visit) -> Response:
    results = visit.results
    chosen, located, errors = results.matching(visit.query), visit.query.get("segment", ""), {}
    try:
        position = results.position_of(located, visit.number("row", -1)) if located else None
    except InputError as error:
        position, located, errors = None, "", {"": str(error)}
    drawn = results.map_of(chosen) if position is None else results.map_around(position)
    return visit.show(
        "map_page.html",
        map=drawn.map,
        map_data=drawn.data,
        total_usd=drawn.total_usd,
        located=located,
        count=int(chosen.sum()),
        most_drawn=MOST_DRAWN,
        errors=errors,
    )
