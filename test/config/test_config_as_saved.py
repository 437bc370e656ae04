"""However a file was saved, and whatever else it holds, it gives the same filter."""

import random

import numpy as np
import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.config import config_from_values, load_config
from backup_cbf_ros.config.document import read_document
from backup_cbf_ros.config.shipped import shipped_configs
from support.config_files import AS_SAVED, BASE, CART, OTHER_NODES, edited, essence, write


@pytest.mark.parametrize("name", AS_SAVED)
def test_it_reads_as_the_clean_file_does(tmp_path, name):
    clean, content = AS_SAVED[name]
    expected = essence(load_config(write(tmp_path, clean)))
    assert essence(load_config(write(tmp_path, content))) == expected


@pytest.mark.parametrize("header", ["guard", "/robot1/guard", "/**/guard", "/*/safety_filter"])
def test_the_filter_may_have_any_name(tmp_path, header):
    path = write(tmp_path, OTHER_NODES + edited("/**", header))
    for node in (None, "/safety_filter", "/robot1/guard"):
        assert load_config(path, node=node).settings.alpha == 2.0


def test_one_file_serves_several_robots(tmp_path):
    section = "robot{0}:\n  safety_filter:\n    ros__parameters:\n      rate: {0}0.0\n"
    path = write(tmp_path, CART + section.format(1) + section.format(2))
    rates = [load_config(path, node=f"/robot{i}/safety_filter").settings.rate for i in (1, 2, 3)]
    assert rates == [10.0, 20.0, 50.0]
    with pytest.raises(ConfigError, match="several filters.*/robot1/safety_filter.*/robot2/"):
        load_config(path)


def test_words_that_yaml_takes_for_truth_values_are_names(tmp_path):
    text = edited("      k: 0.5\n", "      k: 0.5\n      n: 1\n      on: 2\n      null: 3\n")
    config = load_config(write(tmp_path, edited('"wall - y"', "n + on + null - y", text)))
    assert float(config.problem.safe_set([1, 0], config.problem.parameters)) == 5.0


@pytest.mark.parametrize("name", shipped_configs())
def test_the_order_of_keys_does_not_matter(name):
    config = load_config(shipped_configs()[name])
    items = list(config.given.items())
    random.Random(0).shuffle(items)
    assert essence(config_from_values(dict(items))) == essence(config)


def test_overrides_take_what_python_programs_hold(tmp_path):
    overrides = {"filter": {"alpha": np.float32(4)}, "system.input_max": np.array([2])}
    overrides |= {"backup.steps": np.int64(50), "backup.policy.u": -1, "rate": None}
    config = load_config(write(tmp_path, edited("rate: 50.0", "rate: 7.0")), overrides)
    assert (config.settings.alpha, config.settings.rate, config.problem.model.steps) == (4, 50, 50)
    assert config.problem.input_max.tolist() == [2.0]
    assert float(config.problem.policies[0]([0, 0], config.problem.parameters)) == -1.0


def test_a_relative_path_starts_at_the_file(tmp_path, monkeypatch):
    path = write(tmp_path, BASE + "    map.file: maps/floor.yaml\n")
    monkeypatch.chdir("/")
    assert load_config(path).values["map.file"] == str(tmp_path / "maps/floor.yaml")


def test_use_sim_time_is_kept_for_the_node(tmp_path):
    config = load_config(write(tmp_path, CART + "    use_sim_time: False\n"))
    assert config.ros_values == {"use_sim_time": False}


def test_a_plain_document_has_typed_values(tmp_path):
    text = "image: 'a 1.pgm'  # é\r\nresolution: 5e-2\r\norigin: [0, -1.5]\r\nnegate: false\r\n"
    assert read_document(write(tmp_path, text.encode("cp1252"))) == {
        "image": "a 1.pgm",
        "resolution": 0.05,
        "origin": [0, -1.5],
        "negate": False,
    }
