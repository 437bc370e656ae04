"""A sonar, polygons and a costmap from a bag."""

import numpy as np
import pytest

from support import bags
from support.bags import header, make
from support.rooms import configured


def sonar(time, stamp):
    numbers = {"field_of_view": 0.05, "min_range": 0.0, "max_range": 4.0, "range": 2.2 - time / 2}
    return make("sensor_msgs/Range", header=header(stamp, "sonar"), radiation_type=0, **numbers)


def polygon(time, stamp):
    points = [make("geometry_msgs/Point32", x=2.2, y=y, z=0.0) for y in (-1.0, 1.0)]
    outline = make("geometry_msgs/Polygon", points=points)
    return make("geometry_msgs/PolygonStamped", header=header(stamp, "odom"), polygon=outline)


def costmap(time, stamp):
    head, corner = header(stamp, "odom"), make("geometry_msgs/Point", x=-0.8, y=-1.0, z=0.0)
    metadata = make(
        "nav2_msgs/CostmapMetaData",
        map_load_time=head.stamp,
        update_time=head.stamp,
        layer="master",
        resolution=0.1,
        size_x=31,
        size_y=20,
        origin=make("geometry_msgs/Pose", position=corner, orientation=bags.quaternion(0.0)),
    )
    cells = np.array(([0] * 30 + [254]) * 20, dtype=np.uint8)
    return make("nav2_msgs/Costmap", header=head, metadata=metadata, data=cells)


@pytest.mark.parametrize("sensor", [sonar, polygon, costmap])
def test_each_finds_the_wall_and_a_sensor_that_is_off_needs_no_topic(sensor, tmp_path):
    keys = {"scan.enabled": False, "sensors.lidar.shows_free_space": True}
    keys["sensors.lidar.type"] = sensor(0.0, 0.0).__msgtype__
    keys["sensors.lidar.mount"] = [0.0] * 6 if sensor is sonar else None
    path = bags.write_humble_bag(tmp_path / "bag", bags.drive_messages(sensor))
    bags.assert_acts_only_near_the_wall(bags.play(path, configured(keys))[0])
