"""Whether `learn` finds what was planted in generated logs. This says nothing of real pipe.

python -m benchmarks.recover_effects [TRIALS]

Each trial has 100 lines of 30 segments, and twenty years of log. Its rate goes as resistivity to
the power -0.5 and is 2.5 times higher in clay. Each line has a log-normal factor of its own. Of
four columns of noise, two are the same along each line.
"""

import sys

import numpy as np
import pandas as pd

from pipeline_ml import learn, sample_failures, score
from pipeline_ml.cli.terminal import print_table

LINES, SEGMENTS_PER_LINE = 100, 30
NOISE = ["noise", "noise_label", "line_noise", "line_noise_label"]
_RATE = "failure_rate_per_mi_yr"


def planted_pipes(seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Crude oil lines, and each segment's true factor on the national rates, whose mean is 1."""
    rng, count = np.random.default_rng(seed), LINES * SEGMENTS_PER_LINE
    line, place = np.divmod(np.arange(count), SEGMENTS_PER_LINE)
    pipes = pd.DataFrame({"segment_id": range(count), "line_id": line, "length_mi": 1.0}).assign(
        from_mi=place,
        to_mi=place + 1,
        commodity="crude_oil",
        install_year=rng.integers(1940, 2000, LINES)[line],
        resistivity=rng.lognormal(8, 1, count),
        soil=rng.choice(["clay", "loam", "sand"], count),
        noise=rng.normal(size=count),
        noise_label=rng.choice(list("abcde"), count),
        line_noise=rng.normal(size=LINES)[line],
        line_noise_label=rng.choice(list("abcde"), LINES)[line],
    )
    factor = pipes["resistivity"] ** -0.5 * np.where(pipes["soil"] == "clay", 2.5, 1)
    factor *= rng.lognormal(0, 0.6, LINES)[line]
    return pipes, (factor / factor.mean()).to_numpy()


def trial(seed: int, level: float) -> dict[str, float]:
    """What one log gives, for an operator at so many times the national rates."""
    pipes, factor = planted_pipes(seed)
    log = sample_failures(pipes, 2005, 2024, level * factor, seed).drop(columns="cause")
    model = learn(pipes, log, 2005, 2024, features=["resistivity", "soil", *NOISE])
    own, scores = model.evidence["failures"], score(pipes, model)
    truth = score(pipes)[_RATE] * level * factor
    probes = pipes.iloc[[0] * 4].assign(
        resistivity=[1000, 9000, 3000, 3000], soil=["loam", "loam", "clay", "loam"]
    )
    rates = score(probes, model)[_RATE].to_numpy()
    bounds = (scores[f"failure_rate_{end}_per_mi_yr"] for end in ("low", "high"))
    return {
        "failures": len(log),
        "resistivity (3)": rates[0] / rates[1],
        "clay (2.5)": rates[2] / rates[3],
        "total (1)": scores[_RATE].sum() / truth.sum(),
        "noise with an effect": np.mean(np.isin(NOISE, own.columns)),
        "rates covered": truth.between(*bounds).mean(),
        "years covered": np.mean([row["inside"] for row in own.backtest["years"]]),
        "false alarms of a giveaway": len(own.learned.giveaways),
        "Poisson kept": own.learned.features.effects.kind == "poisson",
    }


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    means = [pd.DataFrame([trial(seed, level) for seed in seeds]).mean() for level in (1, 5, 50)]
    print_table(pd.DataFrame(means).astype(float), f"Means of {len(seeds)} trials")
