"""The matrices of a linear state-space system, into which every linear process is put."""

from dataclasses import dataclass, replace

import numpy as np

from simstudy._core.types import Array


@dataclass(frozen=True, eq=False)
class StateForm:
    """s_t = drift + A s_{t−1} + B e_t and y_t = mean + C s_t + D e_t."""

    transition: Array
    impact: Array
    observation: Array
    direct: Array
    drift: Array
    mean: Array

    @classmethod
    def of_varma(cls, lags: Array, moving: Array, impact: Array, intercept: Array) -> "StateForm":
        """The state stacks y_t … y_{t−p+1}, then the errors u_t … u_{t−q+1}."""
        k = len(impact)
        blocks = [*lags, *moving] if len(lags) else [np.zeros((k, k)), *moving]
        states = k * len(blocks)
        first_error = states - k * len(moving)
        transition = np.eye(states, k=-k)
        transition[:k] = np.hstack(blocks)
        transition[first_error : first_error + k] = 0
        loading = np.eye(states, k) + np.eye(states, k, -first_error)
        observation = np.eye(k, states)
        drift = observation.T @ intercept
        return cls(transition, loading @ impact, observation, np.zeros((k, k)), drift, np.zeros(k))

    def responses(self, horizon: int) -> Array:
        """As (variable, shock, horizon)."""
        paths = np.empty((*self.direct.shape, horizon + 1))
        state = self.impact
        for h in range(horizon + 1):
            paths[..., h] = self.observation @ state
            state = self.transition @ state
        paths[..., 0] += self.direct
        return paths

    def observing(self, rows: list[int]) -> "StateForm":
        """The same system with only these variables."""
        return replace(
            self, observation=self.observation[rows], direct=self.direct[rows], mean=self.mean[rows]
        )

    def state_units(self) -> Array:
        """A natural unit for each state, so that no tolerance depends on the user's units."""
        moved = self.impact
        reach = np.zeros(len(moved))
        growth = max(1, np.abs(np.linalg.eigvals(self.transition)).max())
        for _ in range(len(moved)):
            reach = np.maximum(reach, np.abs(moved).max(axis=1))
            moved = self.transition @ moved / growth
        return np.where(reach > 0, reach, 1.0)

    def in_basis(self, rows: Array, columns: Array) -> "StateForm":
        """The same system in the state ``rows @ s``, which ``columns`` turns back."""
        return StateForm(
            rows @ self.transition @ columns,
            rows @ self.impact,
            self.observation @ columns,
            self.direct,
            rows @ self.drift,
            self.mean,
        )

    def balanced(self) -> "StateForm":
        """The same system with its states in their natural units."""
        units = self.state_units()
        return self.in_basis(np.diag(1 / units), np.diag(units))
