"""The time and memory of `learn`, beside those of `score` on the same generated inventory.

python -m benchmarks.learn [SEGMENTS]

The log covers twenty years, with causes, small leaks and places. Five features are named.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import measure_command

_SEGMENTS_PER_LINE = 200


def write_tables(folder: Path, count: int) -> int:
    """Write an inventory and its log, and return the number of failures."""
    import numpy as np

    from pipeline_ml import sample_failures, sample_inventory

    rng, at = np.random.default_rng(0), np.arange(count)
    line, place = np.divmod(at, _SEGMENTS_PER_LINE)
    pipes = sample_inventory(count).assign(
        line_id=np.char.add("L", line.astype(str)),
        length_mi=0.5,
        from_mi=place * 0.5,
        to_mi=(place + 1) * 0.5,
        resistivity=rng.lognormal(8, 1, count).round(),
        soil=rng.choice(["clay", "loam", "sand", "rock"], count),
        **{f"noise_{each}": rng.normal(size=count).round(2) for each in range(3)},
    )
    factor = (pipes["resistivity"] / 3000) ** -0.5 * np.where(pipes["soil"] == "clay", 2, 1)
    log = sample_failures(pipes, 2005, 2024, 2 * factor * rng.gamma(2, 0.5, line.max() + 1)[line])
    pipes.to_csv(folder / "pipes.csv", index=False)
    log.to_csv(folder / "log.csv", index=False)
    return len(log)


def main(count: int) -> None:
    with TemporaryDirectory() as scratch, chdir(scratch):  # `learn` logs to ./mlruns.
        folder = Path(scratch)
        with ProcessPoolExecutor(1) as apart:  # A child's peak memory starts from its parent's.
            failures = apart.submit(write_tables, folder, count).result()
        pipes, model = folder / "pipes.csv", folder / "model"
        log = "--failures", folder / "log.csv", "--from", 2005, "--until", 2024
        features = "--features", "resistivity,soil,noise_0,noise_1,noise_2"
        commands = {
            "score": ("score", pipes, "-o", folder / "national.parquet"),
            "learn": ("learn", pipes, *log, *features, "-o", model),
            "score -m": ("score", pipes, "-m", model, "-o", folder / "own.parquet"),
        }
        used = {name: measure_command(*arguments) for name, arguments in commands.items()}
        size_mb = sum(file.stat().st_size for file in model.iterdir()) / 2**20
    print(f"{count:,} segments, {failures:,} failures, and a model folder of {size_mb:.0f} MB")
    for name, each in used.items():
        ratio = each.wall_s / used["score"].wall_s
        print(f"{name:9} {each.wall_s:6.1f} s  {ratio:5.1f} x score  {each.peak_mb:6,.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
