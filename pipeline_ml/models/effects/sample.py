"""The rows that effects are fitted to."""

from dataclasses import dataclass

from pipeline_ml.arrays import Floats, Ints


@dataclass(frozen=True)
class Sample:
    """Counts whose mean is `expected` times a factor that depends on `x`.

    Attributes:
        x: Shape (n, feature). NaN is unknown.
        failures: Shape (n,), as are the rest. They need not be whole numbers.
        expected: Above zero. Its log is the offset.
        weights: How many rows like it each row stands for.
        lines: Numbered from 0, or -1 for none. Rows of one line may fail alike.
    """

    x: Floats
    failures: Floats
    expected: Floats
    weights: Floats
    lines: Ints
