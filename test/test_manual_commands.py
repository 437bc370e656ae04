"""The manual's command lines, in the order of each page, as its reader would type them.

Those that need a running robot are checked against the code here, and run in test/ros/.
"""

import re
import shlex

import pytest
import yaml

from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.catalogue import all_parameters, find
from backup_cbf_ros.config.conversion import convert
from support.manual import PAGES, ROOT, WORKED_THROUGH, command_lines, enter
from support.readers_files import provide

ELSEWHERE = ("node", "monitor", "demo", "compare")  # test/ros/ and test/study/ run these


def offline(page):
    if page.name in WORKED_THROUGH:  # test_docs.py runs those
        return []
    lines = [shlex.split(line, comments=True) for line in command_lines(page)]
    lines = [words for words in lines if words[0] not in ELSEWHERE]
    return [words for words in lines if words[0] != "calibrate" or len(words) > 2]  # with a bag


@pytest.mark.parametrize("page", list(filter(offline, PAGES)), ids=lambda page: page.name)
def test_each_command_succeeds(page, tmp_path, monkeypatch, capsys):
    enter(page, ROOT / "config", tmp_path, monkeypatch)
    for words in offline(page):
        provide(words)
        assert main(words) == 0, f"{words}\n{capsys.readouterr()}"


def lines_of(tool):
    found = [line for page in PAGES for line in command_lines(page, tool)]
    return pytest.mark.parametrize(
        "words", [shlex.split(s, comments=True) for s in found], ids=" ".join
    )


@lines_of("ros2 param set /safety_filter")
def test_each_parameter_that_is_set_is_live_and_takes_its_value(words):
    key, text = words
    parameter, value = find(key, all_parameters()), yaml.safe_load(text)
    assert parameter.live
    assert value == [] or convert(key, parameter, value) == value


@lines_of("ros2 launch backup_cbf_ros")
def test_each_launch_file_has_the_arguments_that_it_is_given(words):
    sources = ROOT / "launch" / words[0], ROOT / "backup_cbf_ros/ros/launching.py"
    names = re.findall(r'"(\w+)"', "".join(each.read_text() for each in sources))
    assert {word.partition(":=")[0] for word in words[1:]} <= {*names}
