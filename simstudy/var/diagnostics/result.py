"""The result of a test."""

from typing import NamedTuple


class HypothesisTest(NamedTuple):
    """The result of a χ² or F test. A study can store it as it is.

    Parameters
    ----------
    statistic, pvalue : float
        The statistic and its p-value.
    df, df_denominator : int
        The degrees of freedom; the second is 0 for a χ² test.
    """

    statistic: float
    pvalue: float
    df: int
    df_denominator: int = 0

    def __repr__(self) -> str:
        law = f"F({self.df}, {self.df_denominator})" if self.df_denominator else f"χ²({self.df})"
        return f"{law} = {self.statistic:.4f}, p = {self.pvalue:.4f}"


def chi_squared(statistic: float, df: int) -> HypothesisTest:
    from scipy.special import chdtrc

    statistic = max(float(statistic), 0.0)
    return HypothesisTest(statistic, float(chdtrc(df, statistic)), int(df))


def f_test(statistic: float, df: int, df_denominator: int) -> HypothesisTest:
    from scipy.special import fdtrc

    pvalue = float(fdtrc(df, df_denominator, statistic))
    return HypothesisTest(float(statistic), pvalue, int(df), int(df_denominator))
