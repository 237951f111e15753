"""The columns that scoring adds, known by name so that a file of them can be read again."""

import re

from pipeline_ml.vocabulary import CAUSES

FORMAT_VERSION = 1

_CAUSE = f"(?:{'|'.join(CAUSES)})"
NUMBER_RESULT = re.compile(
    rf"failure_rate(_low|_high)?_per_mi_yr|rate_{_CAUSE}|pof_annual|consequence_level(_low|_high)?"
    rf"|(corridor_)?expected_loss_usd_yr|expected_cost_usd|loss_{_CAUSE}_usd_yr|risk_index"
    r"|p_rupture|p_ignition|p_level_\d+|inspection_(interval_yr|due_year)|format_version"
)
TEXT_RESULT = re.compile(
    r"main_cause|risk_level|alarp_region|inspection_(tool|reason|cap)|warnings|model_version"
)
BOOLEAN_RESULTS = ("inspection_overdue",)


def is_result(name: object) -> bool:
    """Whether `score` or `predict` writes a column of this name."""
    named = NUMBER_RESULT.fullmatch(str(name)) or TEXT_RESULT.fullmatch(str(name))
    return bool(named) or name in BOOLEAN_RESULTS
