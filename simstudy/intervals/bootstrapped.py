"""Any method, on bootstrap samples that are made in another way."""

from typing import Literal

from simstudy._core.errors import require
from simstudy.intervals.method import Band, Method, Rule
from simstudy.intervals.problem import Problem
from simstudy.intervals.registry import parse_method
from simstudy.intervals.sampling.bootstrap_design import World
from simstudy.intervals.sampling.draws import Draws


class Bootstrapped(Method):
    """A method with other choices for its bootstrap. With the defaults it is the method itself.

    Parameters
    ----------
    method : str, Method or callable
        A name without a source, a ``Method`` or a rule. A source goes outside, as
        ``(Bootstrapped("hall", start="random"), "block")``.
    bias : {"simulated", "pope"}
        How ``kilian`` and the projections' bootstrap find the VAR's bias: ``"simulated"`` by a
        first bootstrap, or by ``"pope"``'s formula. Methods that correct nothing do not use it.
    errors : {"source", "normal_wild"}
        Those of the ``"source"``, or ``"normal_wild"``: each period's own residuals times one
        N(0, 1) draw. That overstates the spread of Σ, and so widens bands for orthogonal shocks.
    start : {"first", "random"}
        Samples begin with the ``"first"`` p rows of the data, or a ``"random"`` block of p rows.
    terms : {"refitted", "kept"}
        Whether a bias-corrected model's constant and trend are ``"refitted"``, so that it keeps
        the sample's means, or ``"kept"``, which makes bands depend on the data's origin.

    References
    ----------
    Montiel Olea and Plagborg-Møller (2021), Econometrica 89, 1789–1823, choose the second of each.
    """

    needs = "samples"

    def __init__(
        self,
        method: str | Method | Rule,
        *,
        bias: Literal["simulated", "pope"] = "simulated",
        errors: Literal["source", "normal_wild"] = "source",
        start: Literal["first", "random"] = "first",
        terms: Literal["refitted", "kept"] = "refitted",
    ) -> None:
        has_source = isinstance(method, tuple) or (isinstance(method, str) and ":" in method)
        require(not has_source, 'give the source outside, as (Bootstrapped("hall"), "block")')
        self.method, _ = parse_method(method)
        require(self.method.needs != "fit", f"{method!r} uses no bootstrap")
        self.varies_beta = self.method.varies_beta
        self.world = World(bias, errors, start, terms)

    def objection(self, problem: Problem) -> str | None:
        is_wild = self.world.errors == "normal_wild"
        if is_wild and (objection := problem.inputs.objection_to_draws("wild")):
            return objection
        return self.method.objection(problem) or self.world.objection(problem.estimation)

    def band(self, draws: Draws, level: float) -> Band:
        replaced = self.world.errors == "normal_wild" and draws.source != "residual"
        require(not replaced, f"choose normal_wild errors or the source {draws.source!r}, not both")
        return self.method.band(draws.in_world(self.world), level)
