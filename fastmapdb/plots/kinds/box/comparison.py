"""Whether the means of some classes differ, from each one's count, mean and variance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastmapdb.base.formatting import p_words


@dataclass(frozen=True)
class MeansTest:
    """A two-sided test. `df` has the degrees of freedom: one for t, and two for F."""

    name: str
    statistic: float
    df: list[float]
    p: float

    def __str__(self) -> str:
        df = ", ".join(f"{degrees:.1f}".removesuffix(".0") for degrees in self.df)
        p = p_words(self.p)
        return f"{self.name}: {'t' if len(self.df) == 1 else 'F'}({df}) = {self.statistic:.4g}, {p}"


def compare_means(
    counts: Sequence[int], means: Sequence[float], squares: Sequence[float]
) -> MeansTest | None:
    """Welch's t-test of two classes, or the ANOVA of more; None where it is undefined.

    `squares` are the sums of squares about each mean. The origin and the unit do not matter.
    """
    n, mean, square = (np.array(figures, np.float64) for figures in (counts, means, squares))
    if len(n) < 2 or square.sum() <= 0 or (len(n) == 2 and n.min() < 2):
        return None
    from scipy import special

    if len(n) == 2:
        errors = square / (n - 1) / n
        t = float(mean[0] - mean[1]) / math.sqrt(errors.sum())
        df = float(1 / ((errors / errors.sum()) ** 2 / (n - 1)).sum())
        return MeansTest("Welch's t-test", t, [df], float(2 * special.stdtr(df, -abs(t))))
    between, within = len(n) - 1, int(n.sum()) - len(n)
    f = float(n @ (mean - n @ mean / n.sum()) ** 2 / between / (square.sum() / within))
    return MeansTest(
        "One-way ANOVA", f, [between, within], float(special.fdtrc(between, within, f))
    )
