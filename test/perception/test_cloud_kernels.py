"""The kernels that read a cloud, against their twins, in every layout and on any bytes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.perception import coordinates
from backup_cbf_ros.perception.backlog import finish
from backup_cbf_ros.perception.clouds import sweep_in_slices
from backup_cbf_ros.perception.coordinates import Coordinates
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.frames import from_mount
from backup_cbf_ros.perception.layout import cloud_layout
from backup_cbf_ros.perception.messages import find_coordinates, read_cloud
from backup_cbf_ros.perception.native import load_kernels
from backup_cbf_ros.perception.readings import Cloud
from backup_cbf_ros.robots.multirotor.directions import thin_cloud
from support.rooms import CLOUD, Robot, cloud_message

pytestmark = [
    pytest.mark.skipif(not load_kernels(True), reason="there is no C compiler"),
    pytest.mark.filterwarnings("error"),
]
NOTCHED = Footprint(polygon=((0.5, 0.3), (-0.4, 0.3), (-0.4, -0.3), (0.5, -0.3), (0.1, 0.0)))
MOUNT = from_mount([0.2, -0.1, 0.4, 0.3, -0.2, 1.0])
ODD = [math.nan, math.inf, -math.inf, 0.0, -0.0, 1e-42, 1e-25, 3e38, 999.0]
LAYOUTS = {
    "float32": cloud_message,
    "big-endian": lambda points: cloud_message(points, ">f4", rows=7),
    "float64": lambda points: cloud_message(points, "<f8", rows=1000, row_padding=1),
    "big-endian float64": lambda points: cloud_message(points, ">f8"),
    "padded rows": lambda points: cloud_message(points, rows=21, row_padding=5),
    "as most drivers have it": lambda points: usual(points, step=16, rows=70),
    "with no room to spare": lambda points: usual(points, step=12, rows=3),
    "in one column": lambda points: usual(points, step=32, rows=len(points)),
    "an array": Cloud,
    "an array backwards": lambda points: Cloud(np.asfortranarray(points, np.float32)[::-1]),
    "whole numbers": lambda points: Cloud(np.nan_to_num(points).clip(-9, 9).astype(int)),
}


@pytest.fixture(scope="module")
def settings():
    return Robot(CLOUD).world.settings.sensors[0]


def usual(points, step, rows):
    """x, y and z side by side. The data ends with the last z, and NaN fills the padding."""
    message, table = cloud_message(points, rows=rows), np.full((len(points), step // 4), np.nan)
    table[:, -3:] = points
    for i, field in enumerate(message.fields):
        field.offset = step - 12 + 4 * i
    message.point_step, message.row_step, message.data = step, 0, table.astype("<f4").tobytes()
    return message


def scattered(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(21_000, 3)) * rng.choice([0.3, 3.0], (21_000, 1))
    odd = rng.random(points.shape) < 0.05
    points[odd] = rng.choice(ODD, odd.sum())
    return points


def both(footprint):
    envelope = Envelope(footprint, 0.05, 1.0, 1.0, 3.0, 0.0, 0, None, (0.0, 1.0))
    return envelope, replace(envelope, kernels=load_kernels(True))


def check_sweeps(cloud, settings, footprint=NOTCHED, mount=MOUNT):
    twin, native = (
        finish(sweep_in_slices(cloud, mount, cloud_layout(mount, each, ()), settings))
        for each in both(footprint)
    )
    for name in ("ranges", "hit", "measured", "free", "far"):
        assert getattr(native, name) == pytest.approx(getattr(twin, name), rel=1e-12), name
    return native


def check_directions(cloud):
    (twin, twin_far), (native, far) = (
        finish(thin_cloud(cloud, MOUNT, each)) for each in both(Footprint(0.4))
    )
    assert far == pytest.approx(twin_far, rel=1e-5)
    # In float32, a point on the edge of a bin may fall to either side.
    for ours, theirs in ((twin, native), (native, twin)):
        misses = cKDTree(theirs).query(ours)[0] > 1e-5 * np.linalg.norm(ours, axis=1)
        assert misses.sum() <= 2 + len(ours) // 2000
    return native


@pytest.mark.parametrize("seed", range(len(LAYOUTS)), ids=LAYOUTS)
def test_kernels_and_twins_agree(seed, settings, monkeypatch):
    monkeypatch.setitem(coordinates.SLICE, True, 5001)  # so that slices end inside rows
    given = list(LAYOUTS.values())[seed](scattered(seed))
    cloud = Coordinates.of(given) if isinstance(given, Cloud) else find_coordinates(given)
    for footprint in (NOTCHED, Footprint(0.35)):
        assert check_sweeps(cloud, settings, footprint).hit.sum() > 100
    assert len(check_directions(cloud)) > 100


def test_a_point_a_hair_from_the_edge_of_a_bin_is_in_the_right_one(settings):
    bins = np.arange(0, 1440, 3)
    for hair in (1e-9, 1e-4, 9e-4, 1.1e-3, 3e-3):
        for side in (-1, 1):
            angles = (bins + side * (0.5 - hair)) * math.tau / 1440
            points = np.column_stack([2 * np.cos(angles), 2 * np.sin(angles), 0 * angles + 0.5])
            sweep = check_sweeps(Coordinates.of(Cloud(points)), settings, mount=np.eye(4))
            assert sweep.hit.nonzero()[0].tolist() == bins.tolist()


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
def test_they_agree_on_any_bytes(kind, settings):
    message = cloud_message(np.zeros((30_000, 3)), kind, rows=100, row_padding=3)
    message.data = np.random.default_rng(0).bytes(len(message.data) - 3)
    check_sweeps(find_coordinates(message), settings)
    check_directions(find_coordinates(message))


def test_a_message_is_read_in_place_and_can_be_copied():
    message = cloud_message(points := np.arange(18.0).reshape(6, 3), rows=2, row_padding=2)
    assert read_cloud(message).points.tolist() == points.tolist()
    start = np.frombuffer(message.data, np.uint8).ctypes.data
    assert (find_coordinates(message).places()[:, 0] - start).tolist() == [6, 10, 2]
