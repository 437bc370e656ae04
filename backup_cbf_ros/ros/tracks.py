"""Each cycle's tracks on `~/tracks`, for whoever listens."""

from typing import Any

from geometry_msgs.msg import Point, Vector3
from rclpy.node import Node

from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.surroundings import Surroundings
from backup_cbf_ros.ros.clock import NodeClock

try:
    from backup_cbf_ros.msg import Track as TrackMessage
    from backup_cbf_ros.msg import TrackArray
except ImportError:  # pip builds no messages
    TrackArray = None

_DEPTH = 10


class TracksTopic:
    """An empty list is published too, so that a listener learns that a track is gone."""

    def __init__(self, node: Node, clock: NodeClock, world: Surroundings) -> None:
        self._clock, self._world = clock, world
        self._publisher = TrackArray and node.create_publisher(TrackArray, "~/tracks", _DEPTH)

    def publish(self, frame: str) -> None:
        """Publish the tracks of the last cycle, which are in `frame`."""
        if self._publisher and self._publisher.get_subscription_count():
            now = self._clock.now()
            message = TrackArray(tracks=[_message(track, now) for track in self._world.tracks])
            self._clock.stamp(message.header)
            message.header.frame_id = frame
            self._publisher.publish(message)


def _message(track: Track, now: float) -> Any:
    place, velocity = complex(track.position), complex(track.velocity)
    return TrackMessage(
        name=track.name,
        position=Point(x=place.real, y=place.imag),
        velocity=Vector3(x=velocity.real, y=velocity.imag),
        radius=float(track.radius),
        age=float(max(now - track.time, 0.0)),
    )
