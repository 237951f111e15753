"""Read one run's tally, as its vendor sent it, into anomalies and girth welds."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_ml.arrays import Floats, Mask
from pipeline_ml.columns.anomalies import CORROSION
from pipeline_ml.columns.tallies import PIPE_FIELDS
from pipeline_ml.columns.units import DEGREES, read_degrees
from pipeline_ml.errors import InputError
from pipeline_ml.evidence.inline.cells import Cells
from pipeline_ml.evidence.inline.events import UNKNOWN, Events
from pipeline_ml.evidence.inline.labels import unused_columns
from pipeline_ml.evidence.inline.reported_repairs import apply_features, repair_words
from pipeline_ml.evidence.inline.runs import Run
from pipeline_ml.evidence.inline.wording import DEFECTS, Texts
from pipeline_ml.evidence.inline.wording_notes import wording_notes
from pipeline_ml.inventory.layout import listed
from pipeline_ml.tables.headers import plain_words
from pipeline_ml.tables.numbers import parse_numbers

LONGEST_JOINT_FT = 130
_SAME_WELD_FT = 0.7
_LONGEST_RUN_FT = 3000 * 5280
_DEPTHS = ["depth_pct", "depth_in", "remaining_wall_pct", "remaining_wall_in"]
_MOST_LABELS = 40
_MOST_TEXTS = 200  # Of an unused column, searched for the names of defects.


@dataclass
class Tally:
    """What one run found, in order of distance."""

    source: str
    anomalies: pd.DataFrame
    welds_ft: Floats
    lists_welds: bool
    extent_ft: tuple[float, float]
    finds: frozenset[str]
    """What its tool is made for: as stated, or else as the tally shows."""
    columns: dict[str, str]
    """The heading that was taken for each column of ours, whose name ends in its unit."""
    counts: dict[str, int]
    notes: list[str]
    unknown_labels: list[str]
    """Those that `events` could name, the commonest first."""

    @property
    def sizes_metal_loss(self) -> bool:
        return "corrosion" in self.finds

    def place(self, row: pd.Series) -> str:
        """One of its rows, for a message."""
        sheet = f", sheet {row['source_sheet']!r}" if pd.notna(row["source_sheet"]) else ""
        return f"{self.source}{sheet}, row {row['source_row']}"


def _distances_ft(cells: Cells, is_weld: Mask) -> Floats:
    """The odometer readings. If no unit is stated, the usual length of a joint shows it."""
    values = cells.numbers("distance")
    unit = None
    if len(welds := np.unique(values[is_weld & ~np.isnan(values)])) > 5:
        joint = np.median(np.diff(welds))
        unit = "ft" if 30 < joint < 82 else "m" if 9 < joint < 14 else None
        if unit and cells.units["distance"] is None:
            cells.assume("distance", unit, f"since the welds are {joint:.1f} apart")
    feet = cells.converted("distance", values)
    if unit and not 15 < (joint_ft := np.median(np.diff(np.unique(feet[is_weld])))) < 110:
        cells.notes.append(f"its welds are {joint_ft:,.0f} ft apart: check the unit of distance.")
    far = np.abs(feet) > _LONGEST_RUN_FT
    cells.refuse("distance", far, "which is over 3,000 miles. Check it and its unit.")
    return feet


def _with_unit_of(cells: Cells, name: str, other: str) -> Floats:
    """A column's values in our unit. If it states no unit, it is read in that of `other`."""
    values = cells.numbers(name)
    unit = cells.unit_name(other)
    fits = unit in (("ft", "m") if other == "distance" else ("in", "mm"))
    if fits and name in cells and not cells.units[name] and not np.isnan(values).all():
        cells.assume(name, str(unit), f"as {cells.column(other).name!r} is")
    return cells.converted(name, values)


def _depths(cells: Cells, dents: Mask) -> dict[str, Floats]:
    """Depths in the form that the tally gives: as a share, or in inches."""
    found = {}
    for name in ("depth", "dent", "remaining_wall"):
        values, others = cells.numbers_by_measure(name)
        if name == "depth":
            cells.infer_share_unit(name, values[~dents])
        values = cells.converted(name, values)
        of_shares = (unit := cells.units.get(name)) and unit.measures
        percents, inches = (values, others) if of_shares else (others, values)
        cells.refuse(name, np.fmin(values, others) < 0, "which is negative. Give a positive depth.")
        cells.refuse(name, percents > 100, "which is over 100%. Correct it or its unit.")
        found[f"{name}_pct"], found[f"{name}_in"] = percents, inches
    return found


def _sizes(cells: Cells, events: Events) -> pd.DataFrame:
    rows = cells.pipe().assign(
        distance_ft=_distances_ft(cells, events.is_weld),
        **{
            f"{x}_ft": _with_unit_of(cells, x, "distance")
            for x in ("upstream_weld", "joint_length")
        },
        **{f"{x}_in": _with_unit_of(cells, x, "wall_thickness") for x in ("length", "width")},
        **_depths(cells, events.label.say("dent", "distortion")),
        burst_effective_area_psig=cells.converted(
            "burst_effective_area", cells.numbers("burst_effective_area"), cells.unit_name("maop")
        ),
        joint=cells.text("joint").replace("", np.nan).str.removesuffix(".0"),
        **{
            name: parse_numbers(cells.column(name), read=read_degrees)[0]
            for name in ("latitude", "longitude")
            if name in cells
        },
    )
    for name in ("length", "width"):
        cells.refuse(name, rows[f"{name}_in"] < 0, "which is negative. Correct it.")
    return rows.assign(width_in_degrees=cells.units.get("width") == DEGREES)


def _note_unused(cells: Cells, events: Events, run: Run) -> None:
    if events.flag_columns:
        cells.notes.append(f"took {listed(events.flag_columns)} to add to what the labels say.")
    known = (*events.flag_columns, *run.where, "data_source")
    if unused := [heading for heading in unused_columns(cells) if heading not in known]:
        cells.notes.append(
            f"did not use the column(s) {listed(unused, len(unused))}. If one matters, name it "
            "under `columns` in the runs file."
        )
    for heading in unused:
        texts = cells.cells[heading].dropna().drop_duplicates().head(_MOST_TEXTS).astype(str)
        if Texts(texts).say(*DEFECTS).any():
            cells.notes.append(
                f"CHECK: the unused column {heading!r} speaks of defects. To read it, give "
                f'`columns: {{comment: "{heading}"}}`.'
            )


def _read_sheet(cells: Cells, run: Run) -> pd.DataFrame:
    events = Events(cells, run)
    rows = _sizes(cells, events)
    rows = pd.concat([rows, events.classify(rows)], axis=1)
    no_distance = rows["listed"] & rows["distance_ft"].isna()
    cells.refuse("distance", no_distance, "but is an anomaly. Give its distance.")
    if rows["distance_ft"].isna().all():
        raise InputError(f"{cells.source}, column {cells.column('distance').name!r}: is empty.")
    _note_unused(cells, events, run)
    return rows.assign(
        clock_deg=cells.clock_deg(rows["listed"].to_numpy()),
        is_weld=events.is_weld,
        event_key=events.keys,
        source_row=rows.index,
        **repair_words(cells, events),
    )


def _without_repeats(sheets: list[pd.DataFrame], source: str, notes: list[str]) -> pd.DataFrame:
    """The rows of all sheets. One that repeats an earlier sheet's is left out."""
    welds = [np.sort(rows.loc[rows["is_weld"], "distance_ft"].dropna()) for rows in sheets]
    first, *others = [each for each in welds if len(each) > 1] or [np.zeros(0)]
    for other in others:
        shared = other[(other >= first[0]) & (other <= first[-1])]
        if not len(shared) or np.isin(shared.round(1), first.round(1)).mean() < 0.9:
            raise InputError(
                f"{source}: its sheets list different welds, so they may be several runs. Name "
                "the sheets of this run, as in `sheet: [Welds, Anomalies]`."
            )
    rows = pd.concat(sheets, ignore_index=True)
    if len(sheets) == 1:
        return rows
    same = [name for name in rows if name not in ("source_row", "source_sheet")]
    owner = rows.groupby(same, dropna=False)["source_sheet"].transform("first")
    if (repeats := owner != rows["source_sheet"]).any():
        notes.append(f"left out {repeats.sum():,} row(s) that repeat those of an earlier sheet.")
    return rows[~repeats]


def _inherit_joints(rows: pd.DataFrame) -> None:
    """Fill each row's blanks about the pipe from the row that starts its joint.

    That is a weld, or a row with a new joint number.
    """
    numbered = rows["joint"].notna() & (rows["joint"] != rows["joint"].ffill().shift())
    numbered &= ~(rows["upstream_weld_ft"].abs() > 0)
    if rows.loc[rows["is_weld"], "joint"].count() > 1:
        described = rows[["wall_thickness_in", "joint_length_ft"]].notna().any(axis=1)
        may_be_weld = ~rows["listed"] | rows["at_girth_weld"]
        rows["is_weld"] |= numbered & described & may_be_weld
    names = [*(field.name for field in PIPE_FIELDS), "joint"]
    start = pd.Series(np.where(rows["is_weld"], np.arange(len(rows)), np.nan)).ffill()
    inherited = rows[names].reindex(start).set_axis(rows.index)
    # A wall may also be given only where it changes, and on a row of any kind.
    rows["last_wall_in"] = rows["wall_thickness_in"].ffill()
    of_no_defect = rows["wall_thickness_in"].mask(rows["listed"]).groupby(start).cummin()
    inherited["wall_thickness_in"] = np.fmin(
        inherited["wall_thickness_in"], of_no_defect.groupby(start).ffill()
    ).where(inherited["wall_thickness_in"].notna())
    rows[names] = rows[names].where(rows[names].notna(), inherited)


def _welds_ft(rows: pd.DataFrame) -> Floats:
    """The welds that a tally lists, or else those that its anomalies are measured from."""
    welds = rows.loc[rows["is_weld"], "distance_ft"].to_numpy()
    if len(welds) < 2:
        offset = rows["upstream_weld_ft"].abs()
        starts = offset if offset.median() > LONGEST_JOINT_FT else rows["distance_ft"] - offset
        implied = pd.concat([starts, starts + rows["joint_length_ft"]]).dropna()
        welds = np.append(welds, implied)
    welds = np.sort(welds)
    return welds[np.diff(welds, prepend=-np.inf) > _SAME_WELD_FT]


def _finds(anomalies: pd.DataFrame, sheets: list[Cells], run: Run) -> frozenset[str]:
    """What the tool is made to find: as the runs file states, or else as the tally shows.

    Any tool may chance on a crack, so only the runs file can say that it was made for cracks.
    """
    if (stated := run.tool.stated_finds) is not None:
        return stated
    sized = anomalies[[*_DEPTHS, "dent_pct", "dent_in"]].notna().any(axis=1)
    kinds = set(anomalies.loc[sized, "kind"])
    only_shapes = kinds.isdisjoint(CORROSION) and anomalies["kind"].isin(("dent", "crack")).any()
    has_depth = any("depth" in cells or "remaining_wall" in cells for cells in sheets)
    shown = {"corrosion": has_depth and not only_shapes, "deformation": "dent" in kinds}
    return frozenset(name for name, found in shown.items() if found)


def _columns(sheets: list[Cells]) -> dict[str, str]:
    found: dict[str, dict[str, None]] = {}
    for cells in sheets:
        for stem, bindings in cells.chosen.items():
            name = "_".join(filter(None, (stem, cells.unit_name(stem))))
            found.setdefault(name, {}).update(dict.fromkeys(each.column for each in bindings))
    return {name: " + ".join(headings) for name, headings in found.items()}


def read_tally(sheets: list[Cells], run: Run) -> Tally:
    """Read every row. Those that are no anomaly are counted."""
    several = len(sheets) > 1
    parts, notes = [], []
    source = str(run.file) if several else sheets[0].source
    for cells in sheets:
        assert cells.table
        name = cells.table.sheet if several else None
        parts.append(_read_sheet(cells, run).assign(source_sheet=name))
        notes += [f"sheet {name!r}: {note}" if several else note for note in cells.all_notes]
    rows = _without_repeats(parts, source, notes)
    if rows["kind"].isin(CORROSION).any() and rows[_DEPTHS].isna().all(axis=None):
        raise InputError(
            f"{source}: lists metal loss, but no column gives its depth. Name one in a runs "
            "file, as in `columns: {depth_pct: HEADING}`."
        )
    notes += wording_notes(rows)
    labels = rows.loc[rows["unknown"] | (rows["kind"] == UNKNOWN), "label"]
    unknown_labels = [label for label in labels.value_counts().index[:_MOST_LABELS] if label]
    keys = set(rows["event_key"])
    if unused := [name for name in run.events if plain_words(name) not in keys]:
        notes.append(f"no row has the label(s) {listed(unused)}, which `events` names.")
    counts = dict(Counter(rows["kind"]).most_common())
    if (unplaced := rows["distance_ft"].isna()).any():
        notes.append(
            f"{unplaced.sum():,} row(s) that are no anomaly have no distance, and are not used "
            f"(first: row {rows.loc[unplaced, 'source_row'].iloc[0]})."
        )
    # At one distance a weld comes first, since what lies there is in the joint that it starts.
    rows = rows[~unplaced].sort_values(
        ["distance_ft", "is_weld"], ascending=[True, False], kind="stable", ignore_index=True
    )
    _inherit_joints(rows)
    rows["repair"], repair_notes = apply_features(rows)
    anomalies = rows[rows["listed"]].reset_index(drop=True)
    return Tally(
        source=source,
        anomalies=anomalies,
        welds_ft=_welds_ft(rows),
        lists_welds=bool(rows["is_weld"].sum() > 1),
        extent_ft=(rows["distance_ft"].iloc[0], rows["distance_ft"].iloc[-1]),
        finds=_finds(anomalies, sheets, run),
        columns=_columns(sheets),
        counts=counts,
        notes=notes + repair_notes,
        unknown_labels=unknown_labels,
    )
