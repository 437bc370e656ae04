"""Where clusters have lately stood still, so that a post is not taken for the walker beside it."""

import math
from collections import deque

import numpy as np

from backup_cbf_ros.perception.motion.clusters import Clusters
from backup_cbf_ros.perception.plane import NO_POINTS, Indices, Mask, Points

_EVERY, _KEPT = 0.25, 8  # s between the views that are kept, and how many, to outlast a shadow
_SAME_PLACE = 0.06  # m
_POST, _FURNISHED = 0.3, 15  # m of width, and clusters in a view


class Landmarks:
    """The middles of the clusters that were on no track."""

    def __init__(self) -> None:
        self._latest, self._kept_at = NO_POINTS, -math.inf
        self._kept: deque[tuple[float, Points]] = deque(maxlen=_KEPT)

    def add(self, centres: Points, time: float) -> None:
        """Take those of the view at `time`."""
        self._latest = centres
        if time - self._kept_at >= _EVERY:
            self._kept_at = time
            self._kept.append((time, centres))

    def hold(self, clusters: Clusters, which: Indices, before: float = math.inf) -> Mask:
        """Which of `which` of the `clusters` are where one stood `before` that time."""
        known = [centres for time, centres in self._kept if time <= before]
        known.append(self._latest if before == math.inf else NO_POINTS)
        apart = np.abs(clusters.centres[which, None] - np.concatenate(known))
        # Among furniture, shadows shift a wide cluster's middle. In the open, it is a cart.
        widths = clusters.widths[which]
        widths = widths if len(clusters.counts) > _FURNISHED else np.minimum(widths, _POST)
        found: Mask = apart.min(axis=1, initial=np.inf) < _SAME_PLACE + widths / 4
        return found
