"""The ranking by line."""

import pandas as pd

from pipeline_ml.markup.wording import ratio
from pipeline_ml.report.checking import FAILURES, LOSS
from pipeline_ml.report.inspections import OVERDUE


def line_sums(rows: pd.DataFrame) -> pd.DataFrame:
    """Scored rows with their `period`, added up by line. Those on no line are under empty text."""
    amounts = rows[["length_mi", FAILURES, LOSS]].assign(
        segments=1,
        intolerable=rows["alarp_region"] == "intolerable",
        overdue=rows["period"] == OVERDUE,
    )
    lines = rows["line_id"].fillna("") if "line_id" in rows else pd.Series("", rows.index)
    return amounts.groupby(lines.rename("line_id")).sum()


def ranked_lines(sums: pd.DataFrame) -> pd.DataFrame:
    """The lines, the most loss first. Empty if no segment names its line."""
    if not any(sums.index):
        sums = sums.iloc[:0]
    table = sums.astype(dict.fromkeys(("segments", "intolerable", "overdue"), int)).assign(
        loss_usd_mi_yr=(sums[LOSS] / sums["length_mi"]).fillna(0),
        loss_share=sums[LOSS] * ratio(1, sums[LOSS].sum()),
    )
    return table.sort_values(LOSS, ascending=False, kind="stable").reset_index()
