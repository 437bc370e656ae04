"""The arrays that the generated code reads. They are made once and written in place."""

import numpy as np

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.settings import Settings


class Workspace:
    """One cycle's inputs, shared by every backup policy."""

    def __init__(self, scenarios: Scenarios) -> None:
        problem, self._scenarios = scenarios.problem, scenarios
        self.states = np.zeros((1 + scenarios.count if scenarios.disturbed else 1, problem.n))
        self.state = self.states[0]  # the nominal one
        self.parameters = np.zeros(len(problem.parameters))
        self.contexts = np.zeros((len(self.states), scenarios.context.numel()))  # of each state
        # The start and the context of each scenario.
        self.scenarios = list(zip(self.states, self.contexts, strict=True))[-scenarios.count :]
        self.command = np.zeros(problem.m)  # the legacy command
        self.limits = np.zeros((2, problem.m))  # lower, upper
        self.gains = np.zeros(problem.m + 3)  # weights, alpha, margin, certify

    def load(self, problem: Problem, settings: Settings) -> None:
        """Take on the numbers that can change without a compile."""
        weights = list(settings.weights) or [1.0] * problem.m
        if len(weights) != problem.m or not all(0 < weight < np.inf for weight in weights):
            raise ConfigError(f"give one positive weight for each of: {', '.join(problem.inputs)}")
        self.parameters[:] = problem.parameters
        count, corners = len(self.parameters), self._scenarios.corners(settings.disturbance)
        self.contexts[:, :count] = problem.parameters
        self.contexts[-len(corners) :, count : count + corners.shape[1]] = corners
        self.limits[:] = problem.input_min, problem.input_max
        self.gains[:] = [*weights, settings.alpha, settings.margin, settings.certify]

    def spread(self) -> None:
        """Note how far each scenario starts from the nominal state. Call it when they move."""
        if len(self.states) > 1:
            self.contexts[:, -len(self.state) :] = self.states - self.state
