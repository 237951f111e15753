"""What each row of a tally is.

A measurement outranks a word. The label says what a row is, and a comment can only add to that. A
row that has a size, and a label that names no defect, is assessed as every defect that it could be.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline_ml.columns.spellings import parse_booleans
from pipeline_ml.columns.tallies import TALLY
from pipeline_ml.core.predictors import Mask
from pipeline_ml.inline.cells import Cells
from pipeline_ml.inline.runs import Run
from pipeline_ml.inline.wording import DEFECTS, NAMED_DEFECTS, REPAIRS, Texts, read_words
from pipeline_ml.inventory.headings import possible_readings, split_heading
from pipeline_ml.inventory.layout import Binding
from pipeline_ml.tables.cells import as_text, counted, shown
from pipeline_ml.tables.headers import plain_words
from pipeline_ml.tables.numbers import parse_numbers

UNKNOWN = "unknown"
RECORD_WORDS = (*REPAIRS, "repaired", "start", "end", "repair_detail")
"""The classes of words that the record of a repair may hold."""
_WELDS = ("girth_weld", "weld", "joint", "wall_change")
_FIXTURES = (*_WELDS, *REPAIRS, "part", "seam", "crossing", "start", "end")
_LOSSES = ("corrosion", "metal_loss", "cluster", "manufacturing")
# The first class that a label names gives the `kind`.
_KINDS = {name: name for name in ("dent", "crack", "gouge", "manufacturing", "cluster")} | {
    "corrosion": "metal_loss",
    "metal_loss": "metal_loss",
}
_WORDS_OF_EVENT = {"other": "anomaly", "part": "fitting"}
_FLAGGED = ("dent", "crack", "gouge", "corrosion", "metal_loss", "seam", "girth_weld", "crossing")
_EVENT = next(field for field in TALLY.fields if field.name == "event")
_DEEPEST_DENT_PCT = 12  # Any deeper, a dent's number may be a share of the wall.
_LISTED = 40


def _in_a_note(rows: pd.DataFrame, column: str) -> str:
    """The distinct texts of a column, the deepest row's first, with their counts and that row."""
    rows = rows.assign(depth=rows["depth_pct"].fillna(rows["depth_in"]))
    rows = rows.sort_values("depth", ascending=False, kind="stable")
    counts = rows[column].value_counts()
    first = rows.drop_duplicates(column).head(_LISTED)
    listed = ", ".join(
        f"{shown(text)} (row {row}"
        + f" and {counts[text] - 1:,} more" * int(counts[text] > 1)
        + ")"
        for text, row in zip(first[column], first["source_row"], strict=True)
    )
    return listed + (
        f", and {len(counts) - _LISTED:,} other texts" if len(counts) > _LISTED else ""
    )


def _has_number(column: pd.Series) -> Mask:
    return as_text(column).str.contains("[1-9]", na=False).to_numpy(bool)


def _implied_label(cells: Cells, run: Run, measured: bool) -> str:
    """What the rows of a sheet with no labels are, by its name, its depth's heading or its tool."""
    hints = [cells.table.sheet or ""] if cells.table else []
    hints += [str(cells.column("depth").name)] if "depth" in cells else []
    for words in map(read_words, hints):
        if named := [name for name in _KINDS if words.say(name)]:
            return " ".join(named).replace("_", " ")
        if not measured and words.say("weld") and not words.say(*DEFECTS):
            return "girth weld"
    by_tool = {frozenset({"cracks"}): "crack", frozenset({"deformation"}): "dent"}
    return by_tool.get(run.tool.stated_finds or frozenset(), "metal loss")


def unused_columns(cells: Cells) -> list[str]:
    """The headings of the columns that hold something, and that none of ours is read from."""
    bindings = [binding for each in cells.chosen.values() for binding in each]
    used = {binding.column for binding in bindings} | {each.unit_column for each in bindings}
    return [x for x in cells.cells if x not in used and cells.cells[x].notna().any()]


def _unused_texts(cells: Cells) -> Iterator[tuple[str, pd.Series]]:
    for heading in unused_columns(cells):
        if parse_numbers(cells.cells[heading])[1].any():
            yield heading, as_text(cells.cells[heading]).fillna("")


def _labels(cells: Cells, run: Run) -> tuple[pd.Series, pd.Series]:
    """Each row's label and comment. With no labels, another column of text may serve as them."""
    labels, comments = cells.text("event"), cells.text("comment", "; ")
    if (labels != "").any():
        return labels, comments
    sized = {
        name: _has_number(cells.column(name)) if name in cells else np.zeros(len(labels), bool)
        for name in ("depth", "remaining_wall", "dent", "length")
    }
    measured = np.any(list(sized.values()), axis=0)
    for heading, texts in [(None, comments), *_unused_texts(cells)]:
        named = (said := Texts(texts)).say(*NAMED_DEFECTS)
        if named[measured].sum() >= measured.sum() / 2 and (named | said.say(*_WELDS)).sum() > 1:
            name = heading or cells.column("comment").name
            cells.notes.append(f"has no column of labels, so {name!r} serves as one.")
            if heading:
                cells.chosen = cells.chosen | {"event": [Binding(_EVENT, heading)]}
            return texts, comments if heading else labels
    implied = _implied_label(cells, run, bool(measured.any()))
    if implied == "girth weld":
        return labels.mask(labels == "", implied), comments
    if measured.any():
        cells.notes.append(
            f"CHECK: has no labels, so each row with a size is taken as {implied}. If they are of "
            "other kinds, name the column of labels, as in `columns: {event: HEADING}`."
        )
    only_dent = sized["dent"] & ~sized["depth"] & ~sized["remaining_wall"]
    labels = comments.mask(measured, implied).mask(only_dent, "dent")
    # A comment that is not understood may be all that says what the row is.
    said = Texts(comments)
    unread = comments.mask(said.say(*NAMED_DEFECTS), "")
    return labels.mask(measured & said.unread, unread), comments


class Events:
    """The text of one sheet. What it says of a row is settled by `classify`."""

    def __init__(self, cells: Cells, run: Run) -> None:
        self._cells = cells
        self.labels, self.comments = _labels(cells, run)
        given = {plain_words(name): kind for name, kind in run.events.items()}
        self.keys = self.labels.map({text: plain_words(text) for text in self.labels.unique()})
        """The labels as `events` is searched for them."""
        self._named_by_user = self.keys.isin(list(given)).to_numpy()
        words = {key: _WORDS_OF_EVENT.get(x, x.replace("_", " ")) for key, x in given.items()}
        self.label = Texts(self.labels.mask(self._named_by_user, self.keys.map(words)))
        self.own_label = Texts(self.labels)
        """As the vendor wrote it, whatever `events` makes of it."""
        self.comment = Texts(self.comments)
        self.is_weld = self.label.say(*_WELDS) & ~self.label.say(*DEFECTS, *REPAIRS, "seam", "part")
        self.flag_columns: list[str] = []
        self._flags = {name: np.zeros(len(self.labels), bool) for name in _FLAGGED}
        self._other_depth, self._other_crack = np.zeros((2, len(self.labels)), bool)
        for heading in unused_columns(cells):
            self._read_unused(heading)
        self.sheet = read_words(cells.table.sheet or "" if cells.table else "")
        for name in ("dent", "crack", "gouge"):
            if self.sheet.say(name) and not self.label.say(name).any():
                self._flags[name] |= self.label.say(*DEFECTS)
                cells.notes.append(f"no label says {name}, so the sheet's name adds it to each.")

    def _read_unused(self, heading: str) -> None:
        """A second depth, a yes under `On seam`, or a cell that names a crack adds to its row."""
        column, words = self._cells.cells[heading], read_words(split_heading(heading)[0])
        stems = {reading.field.stem for reading in possible_readings(heading, TALLY)}
        classes = {name for name in _FLAGGED if words.say(name)} | (stems & {"dent"})
        answers, not_answers = parse_booleans(column) if classes else (None, np.ones(1, bool))
        if stems & {"depth", "dent"}:
            rows = _has_number(column)
            self._other_depth |= rows & ("depth" in stems)
            self._other_crack |= rows & ("crack" in classes)
            added = dict.fromkeys(classes, rows)
        elif answers is not None and not not_answers.any():
            added = dict.fromkeys(classes, answers.to_numpy(bool, na_value=False))
        elif column.nunique(dropna=False) > 1 and parse_numbers(column)[1].any():
            # A text that is the same in every row speaks of the run, and not of a defect.
            said = Texts(as_text(column))
            added = {name: said.say(name) for name in ("dent", "crack", "gouge")}
        else:
            return
        for name, rows in added.items():
            self._flags[name] |= rows
        if any(rows.any() for rows in added.values()) and not stems & {"depth", "dent"}:
            self.flag_columns.append(heading)

    def _added(self, *names: str) -> Mask:
        flags = [self._flags[name] for name in names if name in self._flags]
        return np.any([self.comment.say(*names), *flags], axis=0)

    def _said(self, *names: str) -> Mask:
        return self.label.say(*names) | self._added(*names)

    def _placed(self, name: str) -> Mask:
        """A place, which naming a label under `events` does not take away."""
        at_weld = [
            x.each(lambda words: words.only_as("weld")) for x in (self.own_label, self.comment)
        ]
        either = np.any(at_weld, axis=0) & (name in ("seam", "girth_weld"))
        return self.own_label.say(name) | self._added(name) | either

    def _has_depth(self, rows: pd.DataFrame, has_size: Mask) -> Mask:
        """Which rows give a depth, or less wall than the pipe has."""
        label, deep = self.label, (rows["depth_pct"].fillna(rows["depth_in"]) > 0).to_numpy()
        only_change = label.say("wall_change") & ~label.say(*DEFECTS) & ~label.unread
        if "depth" in self._cells:
            self._cells.refuse(
                "depth",
                deep & only_change & ~has_size & ~self._named_by_user,
                "on a change of wall. Is it a defect's depth, or the new wall? Name the label "
                "under `events` in the runs file, as `metal_loss` or as `wall_change`.",
            )
        wall_in, left_in = rows["wall_thickness_in"], rows["remaining_wall_in"]
        thinned = (rows["remaining_wall_pct"] < 100) | (left_in < wall_in)
        thinned |= left_in.notna() & wall_in.isna() & ~self.is_weld
        return (deep | thinned.to_numpy() | self._other_depth) & ~(only_change & ~has_size)

    def classify(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Each row's `kind` and traits, given its sizes. Only anomalies are `listed`."""
        label, cells = self.label, self._cells
        has_size = (rows[["length_in", "width_in"]] > 0).any(axis=1).to_numpy()
        has_depth = self._has_depth(rows, has_size)
        dented = (rows["dent_pct"].fillna(rows["dent_in"]) > 0).to_numpy()
        fixture = label.say(*_FIXTURES) & ~label.say(*DEFECTS)
        told_of = self._added("dent", "distortion", "crack", "gouge", "corrosion", "metal_loss")
        sized = has_depth | (has_size & ~(fixture & ~label.unread))
        called_anomaly = label.say(*DEFECTS) | self.comment.say("anomaly")
        defect = called_anomaly | sized | dented | told_of
        named = label.say(*NAMED_DEFECTS)
        unknown = ~named & (has_depth | ((sized | called_anomaly) & ~dented))

        # With no column for dents, the depth of what may be a dent may be a share of the diameter.
        shared = "dent" not in cells
        dent = self._said("dent", "distortion") | dented | (unknown & has_depth & shared)
        in_wall = self._said(*_LOSSES, "crack", "gouge")
        too_deep = (rows["depth_pct"] > _DEEPEST_DENT_PCT).to_numpy()
        remaining = rows[["remaining_wall_pct", "remaining_wall_in"]].notna().any(axis=1).to_numpy()
        lost_in_dent = dent & has_depth & (too_deep | remaining | (not shared))
        unread = label.unread | self.comment.unread
        only_detail = [x.each(lambda words: words.only_as("detail")) for x in (label, self.comment)]
        unread = unread | (dent & np.any(only_detail, axis=0))
        from_mill = label.say("manufacturing") & ~label.unread & ~label.say("doubt")
        corrosion = self._said("corrosion") | (self._said(*_LOSSES) & ~from_mill)
        corrosion |= unknown | lost_in_dent
        damaged = in_wall | self._said("stress_riser") | unread | (lost_in_dent & ~unknown)
        traits = {
            "unknown": unknown,
            "metal_loss": self._said(*_LOSSES) | corrosion,
            "corrosion": corrosion,
            "crack": self._said("crack") | unknown,
            "gouge": self._said("gouge") | unknown,
            "dent": dent,
            "stress_riser": dent & damaged,
            "unsized": cells.at_least("depth") | self._other_crack,
            "at_seam": self._placed("seam") | unknown,
            "selective": (self._placed("seam") & self._placed("selective")) | unknown,
            **{f"at_{name}": self._placed(name) for name in ("girth_weld", "crossing")},
            "general": self._placed("general"),
        }
        record = label.say(*REPAIRS) & label.say_only(*RECORD_WORDS) & ~defect
        # A fitting stays in the table if it has a size. A weld's length is that of its joint.
        kept = has_size & ~record & ~(self.is_weld & ~(rows["width_in"] > 0).to_numpy())
        kinds = {
            **{kind: label.say(name) for name, kind in _KINDS.items() if name != "corrosion"},
            "metal_loss": label.say("corrosion", "metal_loss"),
            "other": label.say("distortion") | unknown | (kept & ~defect),
        }
        conditions = [*kinds.values(), dent, defect]
        names = [*kinds, "dent", "other"]
        conditions += [*(record & label.say(name) for name in REPAIRS), self.is_weld, fixture]
        names += [*REPAIRS, "weld", "part"]
        found = pd.DataFrame({name: flags & defect for name, flags in traits.items()}, rows.index)
        return found.assign(
            kind=np.select(conditions, names, UNKNOWN).astype(object),
            listed=defect | kept,
            label=self.labels,
            comment=self.comments,
            unread_remark=~defect & self.comment.unread,
            surface=self._surfaces(),
            depth_is_dents=found["dent"] & shared,
            dent_unsized=cells.at_least("dent") | (cells.at_least("depth") & shared),
            unread=unread & defect & ~unknown,
            text=self.labels.where(label.unread, self.comments),
        )

    def _surfaces(self) -> np.ndarray:
        """The side of the wall. None where nothing says, or where the tally says two things."""
        cells, sides = self._cells, ("internal", "external", "mid_wall")
        own = cells.text("surface")
        letters = {"id": "int", "i": "int", "od": "ext", "e": "ext", "o": "ext"}
        own = own.str.lower().replace(letters)
        if "surface" in cells:
            asked = split_heading(str(cells.column("surface").name))[0].removeprefix("is ")
            if (side := asked.removesuffix(" flag")) in sides[:2]:
                answers = parse_booleans(cells.column("surface"))[0]
                own = own.mask(answers.to_numpy(bool, na_value=False), side)
                other = "external" if side == "internal" else "internal"
                own = own.mask(~answers.to_numpy(bool, na_value=True), other)
        stated = Texts(own)
        said = {side: stated.say(side) | self.own_label.say(side) for side in sides}
        # A repair on the outside stops only external corrosion, so a comment cannot say that.
        said["internal"] |= self.comment.say("internal")
        found = np.full(len(own), None, object)
        for side, rows in said.items():
            found[rows & (sum(said.values()) == 1)] = side
        return found


def wording_notes(rows: pd.DataFrame) -> Iterator[str]:
    """The labels and comments that the user should name or check."""
    remedy = "under `events` in the runs file"
    if (unknown := rows["unknown"]).any():
        yield (
            f"NAME THESE: the kind of {counted(unknown.sum(), 'row')} is not known, so each is "
            f"assessed as the worst that fits: {_in_a_note(rows[unknown], 'label')}. Name "
            f"them {remedy}, or the column that does, as in `columns: {{event: HEADING}}`."
        )
    if (other := rows["kind"] == UNKNOWN).any():
        yield (
            f"{other.sum():,} row(s) have no size and an event that is not known: "
            f"{_in_a_note(rows[other], 'label')}. If any is an anomaly or a weld, name it "
            f"{remedy}."
        )
    if (unread := rows["unread"]).any():
        yield (
            f"CHECK: {counted(unread.sum(), 'row')} of anomalies hold unknown words: "
            f"{_in_a_note(rows[unread], 'text')}. In a dent they count as damage. Elsewhere, "
            "check that they tell of no crack, dent or seam. `values` can translate them."
        )
    if (remarks := rows["unread_remark"]).any():
        yield (
            f"CHECK: {counted(remarks.sum(), 'weld or fitting row')} hold a comment that was not "
            f"understood, and are taken as sound: {_in_a_note(rows[remarks], 'comment')}. "
            "`values` can translate one that tells of a defect."
        )
    sized = rows["length_in"] > 0
    if (welds := sized & (rows["kind"] == "weld")).any():
        yield f"took the length on {counted(welds.sum(), 'weld')} as no sign of a defect."
