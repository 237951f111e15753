"""What the reader should do, in plain words, most urgent first."""

from dataclasses import dataclass

import pandas as pd

from pipeline_ml.columns.results import CAUSE_LOSSES
from pipeline_ml.report.breakdowns import Concentration, by_label, leading_cause
from pipeline_ml.report.checking import LOSS
from pipeline_ml.report.inspections import NO_RECORD, OVERDUE, Calendar
from pipeline_ml.report.wording import clipped, miles, name, percent, usd
from pipeline_ml.tables.cells import counted

_NAMED = 3
_KEY_FACTS = ("install_year", "diameter_in")
_CONCENTRATED = 0.15  # the share of loss on the worst tenth of miles that makes it worth saying


@dataclass(frozen=True)
class Action:
    """`section` is the part of the page that backs it."""

    title: str
    detail: str
    section: str
    start_with: tuple[str, ...] = ()  # the ids of its costliest segments


def _cause(cause: str) -> str:
    return name(cause).lower() + " defects" * (cause == "material_weld")


def _start_with(rows: pd.DataFrame, among: pd.Series) -> tuple[str, ...]:
    ids = rows.loc[rows.loc[among, LOSS].nlargest(_NAMED).index, "segment_id"]
    return tuple(map(clipped, ids))


def _intolerable(rows: pd.DataFrame) -> Action | None:
    found = by_label(rows, rows["alarp_region"]).loc["intolerable"]
    if not found["segments"]:
        return None
    above = rows["alarp_region"] == "intolerable"
    return Action(
        f"Reduce the risk on {counted(int(found['segments']))} above the intolerable line",
        f"That is {miles(found['miles'])} miles: {percent(found['mile_share'])} of the length and "
        f"{percent(found['loss_share'])} of the expected loss, {usd(found['loss_usd_yr'])} a year, "
        f"led by {_cause(leading_cause(rows.loc[above, CAUSE_LOSSES])[0])}.",
        "alarp",
        _start_with(rows, above),
    )


def _overdue(rows: pd.DataFrame, calendar: Calendar) -> Action | None:
    found = calendar.totals.loc[OVERDUE]
    if not found["segments"]:
        return None
    words = [f"That is {miles(found['miles'])} miles"]
    if found.get("cost_usd"):
        words.append(f", or about {usd(found['cost_usd'])} of inspection at catalogue prices")
    if past := calendar.past_legal_limit.sum():
        words.append(
            f". Put first the {past:,} that the records show past a legal "
            f"interval, for {usd(calendar.past_legal_limit_usd)}"
        )
    return Action(
        f"Catch up on {counted(int(found['segments']), 'overdue inspection')}",
        f"{''.join(words)}.",
        "calendar",
        _start_with(rows, calendar.most_overdue),
    )


def _unrecorded(calendar: Calendar) -> Action | None:
    found = calendar.totals.loc[NO_RECORD]
    if not found["segments"]:
        return None
    return Action(
        f"Find the inspection records of {counted(int(found['segments']))}",
        f"No last inspection is given for {miles(found['miles'])} miles with "
        f"{percent(found['loss_share'])} of the expected loss. Until one is found, treat that pipe "
        "as due now.",
        "calendar",
    )


def _focus(rows: pd.DataFrame, curve: Concentration) -> Action | None:
    cause, share = leading_cause(rows)
    if not share:
        return None
    leading = f"The costliest threat overall is {_cause(cause)}, at {percent(share)} of the loss."
    if curve.loss_on(0.1) < _CONCENTRATED:
        even = "These scores single out no stretch of pipe."
        return Action(f"Aim prevention at {_cause(cause)}", f"{leading} {even}", "causes")
    return Action(
        f"Aim prevention at the worst {miles(0.1 * rows['length_mi'].sum())} miles",
        f"That tenth of the length carries {percent(curve.loss_on(0.1))} of the expected loss. "
        + leading,
        "causes",
    )


def _unscored(unscored: pd.DataFrame) -> Action | None:
    if unscored.empty:
        return None
    length_mi = unscored["length_mi"].clip(lower=0).sum()
    known = f" It comes to at least {miles(length_mi)} miles." if length_mi else ""
    return Action(
        f"Correct {counted(len(unscored), 'row')} that could not be scored",
        f"Unscored pipe is in no total here: its risk is unknown, not zero.{known}",
        "data",
    )


def _undescribed(unknown: dict[str, float]) -> Action | None:
    lacking = [name(column).lower() for column in _KEY_FACTS if unknown.get(column, 0) > 0.5]
    if not lacking:
        return None
    return Action(
        f"Fill in the {' and '.join(lacking)} before relying on the ranking",
        "Most of the miles have none given, so the model treats them as average pipe and can "
        "hardly tell them apart.",
        "data",
    )


def actions(
    rows: pd.DataFrame,
    unscored: pd.DataFrame,
    unknown: dict[str, float],
    calendar: Calendar,
    curve: Concentration,
) -> list[Action]:
    """Only those that the scores call for."""
    found = (
        _intolerable(rows),
        _overdue(rows, calendar),
        _unrecorded(calendar),
        _unscored(unscored),
        _undescribed(unknown),
        _focus(rows, curve),
    )
    return [action for action in found if action]
