"""The repairs that a tally records: as features, or in a column. Free text records none."""

import numpy as np
import pandas as pd

from pipeline_ml.columns.spellings import parse_booleans
from pipeline_ml.core.predictors import Floats, Mask
from pipeline_ml.inline.cells import Cells
from pipeline_ml.inline.events import RECORD_WORDS, Events
from pipeline_ml.inline.wording import REPAIRS, Texts
from pipeline_ml.inventory.headings import split_heading
from pipeline_ml.tables.cells import is_unknown

SLACK_FT = 0.25
"""How far an anomaly may reach past the end of a repair."""
_BY_EFFECT = (None, "recoat", "wrap", "other", "sleeve", "cut_out", "replaced")
_LONGEST_REPAIR_FT = {"recoat": 2000, "wrap": 100, "sleeve": 100}


def with_repair(repairs: pd.Series, rows: Mask, repair: str) -> pd.Series:
    """A column of repairs with one more in some rows, unless they have one that does more."""
    return repairs.mask(rows & ~repairs.isin(_BY_EFFECT[_BY_EFFECT.index(repair) :]), repair)


def _in_column(cells: Cells) -> tuple[np.ndarray, Mask]:
    """The repairs that a column records, and its other cells that speak of one."""
    text = cells.text("repair")
    if "repair" not in cells:
        return np.full(len(text), None, object), np.zeros(len(text), bool)
    said, answers = Texts(text), parse_booleans(cells.column("repair"))[0]
    recorded = said.say_only(*RECORD_WORDS)
    # Under the bare heading "repair", yes may well mean that one is needed.
    asks_if_done = "repaired" in split_heading(str(cells.column("repair").name))[0]
    yes = answers.to_numpy(bool, na_value=False) & asks_if_done
    conditions = [recorded & said.say(name) for name in (*REPAIRS, "repaired")]
    found = np.select([*conditions, yes], np.array([*REPAIRS, "other", "other"], object), None)  # type: ignore[call-overload]
    says_no = ~answers.to_numpy(bool, na_value=True) | text.map(is_unknown).to_numpy(bool)
    return found, pd.isna(found) & ~says_no


def repair_words(cells: Cells, events: Events) -> dict[str, np.ndarray]:
    """What each row of one sheet says of repairs, for `apply_features`."""
    label, comment = events.own_label, events.comment
    recorded, doubted = _in_column(cells)
    hints = (*REPAIRS, "repair_hint")
    in_comment = ~label.say("start", "end")
    return {
        "repair": recorded,
        "repair_hinted": doubted | label.say(*hints) | comment.say(*hints),
        "hint": events.comments.mask(label.say(*hints), events.labels)
        .mask(doubted, cells.text("repair"))
        .to_numpy(),
        "plain_comment": comment.say_only(*RECORD_WORDS),
        "holds_no_pressure": comment.say("wrap"),
        **{f"is_{x}": label.say(x) | (in_comment & comment.say(x)) for x in ("start", "end")},
    }


def _spans(features: pd.DataFrame, longest_ft: float) -> tuple[Floats, Mask]:
    """Where repairs of one kind begin and end, (n, 2), and the features that give none."""
    at_ft, length_ft = features["distance_ft"].to_numpy(), features["length_in"].to_numpy() / 12
    starts, ends = features["is_start"].to_numpy(), features["is_end"].to_numpy()
    if (marks := np.flatnonzero(starts != ends)).size and ends[marks[0]] and starts[marks[-1]]:
        starts, ends = ends, starts  # The odometer counts down, so each end comes first.
    opens = np.flatnonzero(starts[:-1] & ends[1:] & ~starts[1:] & (np.diff(at_ft) <= longest_ft))
    whole = (length_ft > 0) & (length_ft <= longest_ft) & ~ends
    whole[opens] = False
    used = whole.copy()
    used[opens] = used[opens + 1] = True
    low = np.append(at_ft[opens], at_ft[whole])
    high = np.append(at_ft[opens + 1], (at_ft + length_ft)[whole])
    return np.column_stack([low, high])[np.argsort(low)], ~used


def apply_features(rows: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """The repair of each row, in order of distance, and notes. An unsized row is under none."""
    start_ft = rows["distance_ft"].to_numpy()
    end_ft = start_ft + rows["length_in"].where(rows["length_in"] > 0).to_numpy() / 12
    repairs, notes = rows["repair"], []
    kinds = rows["kind"].mask((rows["kind"] == "sleeve") & rows["holds_no_pressure"], "wrap")
    for kind in REPAIRS:
        features = rows[(kinds == kind) & rows["plain_comment"]]
        spans, alone = _spans(features, _LONGEST_REPAIR_FT[kind])
        if len(spans):
            last = np.searchsorted(spans[:, 0], start_ft + SLACK_FT, "right") - 1
            under = (last >= 0) & (end_ft <= np.maximum.accumulate(spans[:, 1])[last] + SLACK_FT)
            repairs = with_repair(repairs, under, kind)
        doubted = rows[(kinds == kind) & ~rows["plain_comment"]]
        for unused, why in (
            (features[alone], "no other end and no likely length"),
            (doubted, "a comment that was not understood"),
        ):
            if len(unused):
                notes.append(
                    f"{len(unused):,} {kind} marker(s) have {why} (first: row "
                    f"{unused['source_row'].iloc[0]}), so no anomaly is taken to be under them."
                )
    return repairs, notes
