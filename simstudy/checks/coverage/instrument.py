"""An instrument like the user's, for each of the truths of a coverage check."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simstudy._core.errors import require
from simstudy._core.streams import stream
from simstudy._core.types import Array
from simstudy.checks.coverage.simulation import Simulation
from simstudy.checks.coverage.volatility import ChangingVolatility
from simstudy.var import StructuralVar, VarProcess
from simstudy.var.fit import fit_of
from simstudy.var.identification.instrument.scheme import instrument_of
from simstudy.var.processes.instrumented import autoregressive, in_population
from simstudy.var.systems import Samples

_CALIBRATION_SAMPLES = 200
_MOST_PERSISTENT = 0.98
_SIGNIFICANT = 1.96
WEAKEST = 0.01  # with no correlation at all, no shock would be identified
WEAK_CAUTION = (
    "Your instrument is weak, and this check tries only one strength of it. Report Anderson–Rubin "
    "sets too: no other method is valid at every strength."
)


@dataclass(frozen=True, eq=False)
class Lookalike:
    """A process whose instrument is missing, and zero, on the same dates as the user's.

    On the other dates it has the mean and spread of the user's, and is a mixture of a shock and of
    the user's own noise, resampled.

    Attributes
    ----------
    observed
        The user's instrument, for each row of the data.
    covariances
        The direction of E(z u), which is the user's estimated impact.
    weights
        On the process's shocks, of the shock that the instrument measures.
    correlation
        Of the instrument and that shock, on the dates with a value other than zero.
    autocorrelation
        The first of the instrument on those dates. The noise is an AR(1) that gives it, if any can.
    """

    process: VarProcess
    observed: Array
    covariances: Array
    weights: Array
    noise: Array
    correlation: float = 1.0
    autocorrelation: float = 0.0

    @property
    def noise_ar(self) -> float:
        """The noise's coefficient: it is the only part of the instrument that may persist."""
        share = max(1 - self.correlation**2, 1e-12)
        return float(np.clip(self.autocorrelation / share, -_MOST_PERSISTENT, _MOST_PERSISTENT))

    def simulate(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """A sample like the data, and its instrument."""
        sample, shock, noise = self.ingredients(rng)
        return sample, self.mixed(shock, noise)

    def ingredients(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """A sample, its shock, and noise for its instrument."""
        samples, shocks = self.process.with_shocks(len(self.observed), rng, 1)
        noise = rng.spawn(1)[0].choice(self.noise, len(self.observed))
        return samples[0], shocks[0] @ self.weights, noise

    def mixed(self, shock: Array, noise: Array) -> Array:
        """The instrument of one sample, or of one in each row."""
        active = _is_active(self.observed)
        own = self.observed[active]
        noise = autoregressive(noise, self.noise_ar)
        standard = self.correlation * shock + np.sqrt(1 - self.correlation**2) * noise
        # A dummy has no spread among its ones. Its likeness varies about zero on their dates.
        mean, spread = (own.mean(), own.std()) if _varies(own) else (0.0, abs(own[0]))
        return np.where(active, mean + spread * standard, self.observed)


class InstrumentedSimulation(Simulation):
    """Each sample gets an instrument like the user's."""

    further_methods = ("anderson_rubin", "standard:block", "hall:block")
    methods_in_levels = ("augmented_projection",)

    def models(
        self, truths: Mapping[str, VarProcess], seed: int
    ) -> tuple[Mapping[str, Lookalike], list[str]]:
        models = {name: lookalike(truth, self.structural, seed) for name, truth in truths.items()}
        return models, [described(models)]

    def sample(self, model: Lookalike, rng: np.random.Generator) -> tuple[Array, dict[str, Array]]:
        sample, series = model.simulate(rng)
        return sample, {"instrument": series}

    def identified(self, model: Lookalike) -> StructuralVar:
        return in_population(self.renamed(model.process), model.covariances, self.structural)

    def caution(self) -> str:
        return WEAK_CAUTION if self.structural.first_stage.weak else ""


def lookalike(process: VarProcess, structural: StructuralVar, seed: int) -> Lookalike:
    """Give a process an instrument whose robust first-stage F is on average the user's.

    An estimated F exceeds its population value by about one, so an instrument with the sample's own
    correlation would be too strong. Matching the mean of simulated estimates allows for that.
    """
    from scipy.optimize import brentq

    fit = fit_of(structural, "a coverage check")
    instrument = instrument_of(structural.identification.inputs)
    rows = len(fit.estimation.sample.values)
    observed = np.r_[np.full(rows - fit.nobs, np.nan), instrument.values]
    impact = structural.identification.unit_impact[:, 0]
    weights = _weights(process, impact, _is_active(observed))
    noise = _noise(structural, instrument.values)
    persistence = _autocorrelation(instrument.values)
    likeness = Lookalike(process, observed, impact, weights, noise, autocorrelation=persistence)

    rng = stream(seed, "strength of the instrument")
    samples, shocks, noises = zip(*(likeness.ingredients(rng) for _ in range(_CALIBRATION_SAMPLES)))
    residuals = _residuals(structural, np.array(samples))[..., instrument.policy]
    wanted = _robust_f(instrument.values[None], fit.estimation.residuals.T[[instrument.policy]])[0]

    def excess(correlation: float) -> float:
        values = replace(likeness, correlation=correlation).mixed(
            np.array(shocks), np.array(noises)
        )
        return float(np.nanmean(_robust_f(values[:, -fit.nobs :], residuals)) - wanted)

    if excess(WEAKEST) >= 0:
        return replace(likeness, correlation=WEAKEST)
    if excess(1.0) <= 0:
        return likeness
    return replace(likeness, correlation=round(brentq(excess, WEAKEST, 1.0, xtol=1e-6), 4))


def described(likenesses: Mapping[str, Lookalike]) -> str:
    """A note on the simulated instruments."""
    observed = next(iter(likenesses.values())).observed
    correlations = [likeness.correlation for likeness in likenesses.values()]
    span = " to ".join(dict.fromkeys(f"{end(correlations):.2f}" for end in (min, max)))
    text = (
        f"Each sample has an instrument like yours, with values on the same "
        f"{np.isfinite(observed).sum()} dates and zeros on the same {(observed == 0).sum()}. Its "
        f"correlation with the shock on the others ({span}) is chosen so that its robust "
        "first-stage F is on average yours, which allows for the upward bias of an estimated F."
    )
    if min(correlations) == WEAKEST:
        text += " Your F is no larger than that of an irrelevant instrument, on average."
    if max(correlations) == 1:
        text += " Under some models even the shock itself has a lower F than yours."
    if own := next(iter(likenesses.values())).autocorrelation:
        text += (
            f" Yours is significantly autocorrelated ({own:.2f} at lag 1), so the simulated noise "
            "is an AR(1) that gives it the same autocorrelation."
        )
        if any(abs(likeness.noise_ar) == _MOST_PERSISTENT for likeness in likenesses.values()):
            text += " Under some models there is too little noise to reach that."
    return text


def _autocorrelation(values: Array) -> float:
    """That of neighbouring values other than zero, or 0 if it is not significant at 5%."""
    active = _is_active(values)
    pairs = (active[1:] & active[:-1]).sum()
    if not pairs or not _varies(values[active]):
        return 0.0
    own = values[active]
    standard = np.where(active, (values - own.mean()) / own.std(), 0)
    products = standard[1:] * standard[:-1]
    # White's error, since surprises often cluster in size.
    is_significant = abs(products.sum()) > _SIGNIFICANT * np.linalg.norm(products)
    return round(float(products.sum() / pairs), 4) if is_significant else 0.0


def _is_active(values: Array) -> Array:
    return np.isfinite(values) & (values != 0)


def _varies(values: Array) -> bool:
    return bool(values.std() > 1e-8 * np.abs(values).max())


def _weights(process: VarProcess, impact: Array, active: Array) -> Array:
    """A combination of the shocks, of variance one, that covaries with u along ``impact``."""
    variances = np.ones(len(impact))
    if isinstance(process.errors, ChangingVolatility):  # only the instrument's dates count
        paths = np.array([volatility.path for volatility in process.errors.volatilities])
        variances = paths[:, active[-paths.shape[1] :]].mean(axis=1)
    weights = np.linalg.solve(process.responses(0).to_numpy()[..., 0], impact) / variances
    return weights / np.sqrt(variances @ weights**2)


def _noise(structural: StructuralVar, values: Array) -> Array:
    """What the estimated shock leaves of the instrument, standardised, which keeps its tails."""
    active = _is_active(values)
    require(active.sum() >= 3, "the check needs an instrument with three values other than zero")
    shock = structural.structural_shocks().to_numpy()[active, 0]
    regressors = np.column_stack([np.ones(len(shock)), shock])
    left = values[active] - regressors @ np.linalg.lstsq(regressors, values[active])[0]
    if left.std() <= 1e-8 * np.abs(values[active]).max():  # a dummy, or the shock itself
        left = shock - shock.mean()
    return left / left.std()


def _residuals(structural: StructuralVar, samples: Array) -> Array:
    """Those of the user's model, fitted to each sample; NaN where that fails."""
    estimation = fit_of(structural, "a coverage check").estimation
    rows = Samples.of(samples[:, estimation.specification.skipped :])
    return estimation.residuals_of(estimation.estimate(rows), rows)


def _robust_f(values: Array, residuals: Array) -> Array:
    """White's F of each row of residuals on a constant and its row of values, which share gaps."""
    known = np.isfinite(values[0])
    z, u = (x[:, known] - x[:, known].mean(axis=1, keepdims=True) for x in (values, residuals))
    moment = (z * u).sum(axis=1)
    left = u - z * (moment / (z * z).sum(axis=1))[:, None]
    return moment**2 / np.square(z * left).sum(axis=1)
