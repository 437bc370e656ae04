"""From what a sensor reported to what is most likely there."""

from dataclasses import replace

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.plane import Indices
from backup_cbf_ros.perception.settings import SensorSettings
from backup_cbf_ros.perception.strays import Strays, Times
from backup_cbf_ros.perception.surface import Surface
from backup_cbf_ros.perception.view import PlacedScan


class Refinement:
    """Takes the strays and the noise out of one sensor's successive views."""

    def __init__(self, settings: SensorSettings, memory: float) -> None:
        self._max_gap, self._surface = settings.max_gap, Surface()
        self.strays = Strays(memory, settings.reject_strays)

    def retune(self, settings: SensorSettings, memory: float) -> None:
        """Take up new keys, and keep what was learnt."""
        self._max_gap = settings.max_gap
        self.strays.memory, self.strays.reject = memory, settings.reject_strays

    def refine(
        self, view: PlacedScan, before: PlacedScan | None, times: Times, envelope: Envelope
    ) -> Sweep:
        """The view's sweep, corrected."""
        strays: list[int] = []
        if view.sweep.planar:  # a cloud's rays may pass over a thing, so none shows a place free
            strays = self.strays.find(view, before, times, self._surface.noise.deviation, envelope)
        wanted = view.ranges < envelope.outlook + abs(view.layout.fan.origin)
        if strays:
            is_true = np.ones(view.fan.count, dtype=bool)
            is_true[strays] = False
            wanted &= is_true[view.beams]
        beams, ranges = self._surface.estimate(view, wanted)
        return self._correct(view, beams, ranges, strays) if strays or len(beams) else view.sweep

    def _correct(
        self, view: PlacedScan, beams: Indices, estimates: Array, strays: list[int]
    ) -> Sweep:
        """The free space ends at the estimates too, and a stray's beam holds no information."""
        sweep = view.sweep
        ranges, hit, measured = sweep.ranges.copy(), sweep.hit.copy(), sweep.measured.copy()
        ranges[beams] = estimates
        measured[beams] = np.minimum(estimates, sweep.far) * (measured[beams] > 0)
        seen = sweep.free > 0
        if strays:
            hit[strays], measured[strays], seen[strays] = False, 0.0, view.layout.in_view[strays]
        measured[-1] = 0.0
        free = view.layout.fan.bridge(measured, self._max_gap)
        free *= seen
        return replace(sweep, ranges=ranges, hit=hit, measured=measured, free=free)
