"""What was learned and how it tested, as tables and sentences for any display."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml.evidence.failures.learned import Learned
from pipeline_ml.models.backtest_tables import Backtest, with_interval
from pipeline_ml.models.effects.tables import KINDS
from pipeline_ml.tables.cells import counted
from pipeline_ml.tables.display import Overview
from pipeline_ml.vocabulary import CAUSES

MODEL = "model"
RIVALS = {
    MODEL: "this model",
    "national": "the national model",
    "flat": "a flat rate",
    "past_count": "a count of past leaks",
}
FEWEST_TESTED = 5  # failures
Z_90 = 1.6449
_LEAST_POWER = 0.5
_MEASURES = (
    ("on_riskiest_tenth", "on the riskiest tenth", ".0%"),
    ("on_riskiest_tenth_gain", "the model's lead", "+.0%"),
    ("mean_rank", "miles ranked safer", ".0%"),
    ("mean_rank_gain", "its lead there", "+.1%"),
    ("deviance_cut", "its deviance is lower by", ".1%"),
)


def logged_in_words(learned: Learned) -> str:
    """The failures that were used, and their years."""
    counts = learned.counts
    return (
        f"{counted(counts['incidents'], 'incident')} and "
        f"{counted(counts['small_leaks'], 'small leak')} of {learned.first_year} to "
        f"{learned.last_year}"
    )


def _joined(words: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def verdict(backtest: dict[str, Any]) -> str:
    """What a backtest shows: a gain is one whose whole 95% interval lies above zero."""
    if not backtest:
        return "No year could be backtested, so no gain is shown. A backtest needs three years."
    if backtest["failures"] < FEWEST_TESTED:
        return (
            f"Nothing was gained that a backtest can show: that takes {FEWEST_TESTED} failures, "
            f"and the tested years hold {backtest['failures']}."
        )
    cuts = backtest["deviance_cut"]
    beaten = [RIVALS[name] for name, cut in cuts.items() if cut["low"] > 0]
    worse = [RIVALS[name] for name, cut in cuts.items() if cut["high"] < 0]
    others = [RIVALS[name] for name in cuts if RIVALS[name] not in beaten]
    sentences = [f"In the backtest it beat {_joined(beaten, 'and')}."] if beaten else []
    if others:
        sentences.append(f"Nothing was gained over {_joined(others, 'or')}, beyond chance.")
    if worse:
        sentences.append(f"CHECK: it did clearly worse than {_joined(worse, 'and')}.")
    return " ".join(sentences)


def cautions(learned: Learned) -> list[str]:
    """What every user of the model should be told."""
    return [verdict(learned.backtest)] + [
        f"CHECK: the feature {name!r} seems to give the answer away, as a score made from these "
        "same failures would. If it was, the backtest flatters the model, and pipe that has not "
        "yet failed scores too low. Learn again without it."
        for name in learned.giveaways
    ]


def backtest_tables(backtest: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """A backtest's figures, worded. Brackets hold 95% intervals."""
    if not backtest:
        return {}
    years = [
        {
            "year": row["year"],
            "observed": row["observed"],
            "predicted": f"{row[MODEL]:,.1f}",
            "90% range": f"{row['low']:,} to {row['high']:,}",
            **{name.replace("_", " "): f"{row[name]:,.1f}" for name in RIVALS if name != MODEL},
            "incidents / predicted": f"{row['incidents']:,} / {row['predicted_incidents']:,.1f}",
        }
        for row in backtest["years"]
    ]
    rivals = [
        {"rates": words}
        | {title: with_interval(backtest[key].get(name), style) for key, title, style in _MEASURES}
        for name, words in RIVALS.items()
    ]
    tables = {"Own failures: each year's count": pd.DataFrame(years)}
    if backtest["failures"] >= FEWEST_TESTED:
        tables["Own failures: beside the baselines, with 95% intervals"] = pd.DataFrame(rivals)
    return tables


class LogBacktest(Backtest):
    """A dictionary of a backtest's figures on an operator's log, which is shown as its tables."""

    def _overview(self) -> Overview:
        values = {"failures": self.get("failures", 0), "keys": list(self)}
        notes = self.get("notes") or [verdict(self)]
        return Overview("Backtest on own failures", values, backtest_tables(self), notes)


def _effect_rows(learned: Learned) -> list[dict[str, str]]:
    effects, rows = learned.features.effects, []
    powers = {
        at: each
        for table, each in zip(effects.tables, learned.features.powers, strict=True)
        for at in table.features
    }
    for at, feature in enumerate(effects.features):
        row = {"feature": feature.name, "lowest": "no effect", "highest": "", "acts on": ""}
        if at in powers:
            curve, margins = effects.curve(at), Z_90 * np.sqrt(effects.log_variances[at])
            for end, slot in (("lowest", curve.argmin()), ("highest", curve.argmax())):
                value, low, high = np.exp(curve[slot] + margins[slot] * np.array([0, -1, 1]))
                row[end] = f"x{value:.2f} ({low:.2f} to {high:.2f}) at {feature.slot_names[slot]}"
            causes = np.array(CAUSES)[powers[at] >= _LEAST_POWER]
            row["acts on"] = "all causes" if len(causes) == len(CAUSES) else ", ".join(causes)
        rows.append(row)
    for table in effects.tables:
        if len(table.features) > 1:
            features = [effects.features[at] for at in table.features]
            logs = table.log_factors[(slice(-1),) * len(features)]
            row = {"feature": f"{_joined([x.name for x in features], 'and')}, together"}
            for end, cell in (("lowest", logs.argmin()), ("highest", logs.argmax())):
                slots = zip(features, np.unravel_index(cell, logs.shape), strict=True)
                place = ", ".join(each.slot_names[slot] for each, slot in slots)
                row[end] = f"x{np.exp(logs.flat[cell]):.2f} at {place}"
            rows.append(row | {"acts on": ""})
    return rows


def learned_tables(learned: Learned) -> dict[str, pd.DataFrame]:
    """The levels, the effects, the choice of model and the backtest."""
    selection = [
        {
            "model": KINDS[row["kind"]],
            "deviance": f"{row['deviance']:,.1f}",
            "above the best": f"{row['above_best']:,.1f} ± {row['error']:,.1f}",
            "kept": "yes" if row["kind"] == learned.features.effects.kind else "",
        }
        for row in learned.selection
    ]
    levels = pd.DataFrame(learned.levels).rename(columns=lambda name: name.replace("_", " "))
    tables = {
        "Own failures: the log beside the national model": levels.round(2),
        "Own failures: features, with 90% intervals": pd.DataFrame(_effect_rows(learned)),
        "Own failures: forward validation of the features": pd.DataFrame(selection),
        **backtest_tables(learned.backtest),
    }
    return {title: table for title, table in tables.items() if len(table)}
