"""These tests run the node as a process and talk to it over real DDS."""

from importlib.util import find_spec

import pytest

if find_spec("rclpy") is None:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def graph(tmp_path):
    from support.graph import private_graph

    with private_graph(tmp_path) as graph:
        yield graph


@pytest.fixture(scope="module")
def shared_graph(tmp_path_factory):
    """One graph for a module whose tests can share a node, which takes seconds to start."""
    from support.graph import private_graph

    with private_graph(tmp_path_factory.mktemp("graph")) as graph:
        yield graph


@pytest.fixture
def status_type():
    reason = "FilterStatus is not built: run the tests with scripts/test"
    return pytest.importorskip("backup_cbf_ros.msg", reason=reason).FilterStatus


@pytest.fixture
def interfaces(request, tmp_path_factory):
    """`interfaces(package)` gives the environment in which a node finds that package."""
    from support.interfaces import provide

    cache = getattr(request.config, "cache", None)
    folder = cache.mkdir("interfaces") if cache else tmp_path_factory.getbasetemp()
    return lambda package: provide(package, folder)
