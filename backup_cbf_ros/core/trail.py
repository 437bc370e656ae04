"""The poses that the body passes along a trajectory, thinned where they bunch up."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.native import Library


class Trail:
    """Reads `records`, (scenarios, samples, .), through the function `name` of `clearance`."""

    def __init__(
        self, library: Library, name: str, records: Array, frame: Array, state: Array, width: int
    ) -> None:
        count, samples = records.shape[:2]
        poses, (strides, kept) = np.zeros((count, samples, width)), np.zeros((2, count, samples))
        is_end, carried = np.zeros(samples), np.full((count, samples + 1, 5), -1.0)
        is_end[[0, -1]] = 1.0
        calls = [
            library.bind(name, run, frame, is_end, chain[:-1], state, into=[*outputs, chain[1:]])
            for run, chain, *outputs in zip(records, carried, poses, strides, kept, strict=True)
        ]
        self._call = library.sequence(calls)
        self._poses, self._strides, self._kept = (
            poses.reshape(-1, width),
            strides.ravel(),
            kept.ravel(),
        )
        self._reaches = carried[:, -1, -1]
        self.poses = self._poses[:0]  # x, y, cos and sin of yaw, and any tangents
        self.strides = self._strides[:0]  # m that the outline may move on the way to each
        self.reach = 0.0  # m

    def follow(self) -> bool:
        """Read the records anew. False if the trajectory is not finite."""
        self._call.run()
        reaches = self._reaches.tolist()
        kept = self._kept.nonzero()[0]
        self.poses, self.strides = self._poses.take(kept, 0), self._strides.take(kept)
        self.reach = max(reaches)
        return bool(sum(reaches) < np.inf)
