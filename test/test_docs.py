"""The examples and the links of the README and the manual.

A YAML block with `ros__parameters` is a whole configuration; any other is a fragment of one.
A first line such as `# robot.yaml` or `# robot.py` saves a block under that name. A page's other
Python blocks run in order, as one script. `<!-- not run: reason -->` exempts the block below it.
"""

import argparse
import importlib
import re
import shlex
import subprocess
import sys

import pytest

from backup_cbf_ros.cli.main import COMMANDS, main
from support.manual import (
    BLOCK,
    PAGES,
    ROOT,
    WORKED_THROUGH,
    blocks,
    command_lines,
    enter,
    load_yaml_examples,
    run_python_examples,
)


def pages_with(*languages):
    pages = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("yaml")
def test_yaml_examples_load(page, tmp_path, monkeypatch):
    load_yaml_examples(page, enter(page, ROOT / "config", tmp_path, monkeypatch))


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    enter(page, ROOT / "config", tmp_path, monkeypatch)
    for line in command_lines(page) if page.name in WORKED_THROUGH else ():
        assert main(shlex.split(line, comments=True)) == 0, line
    run_python_examples(page)


@pytest.mark.parametrize("page", list(filter(command_lines, PAGES)), ids=lambda page: page.name)
def test_commands_and_flags_exist(page):
    for line in command_lines(page):
        command, *arguments = shlex.split(line, comments=True)
        assert command in COMMANDS, line
        if command not in ("node", "monitor") and "--help" not in arguments:  # those need ROS
            parser = argparse.ArgumentParser(allow_abbrev=False)
            importlib.import_module(f"backup_cbf_ros.cli.{command}").add_arguments(parser)
            assert parser.parse_known_args(arguments)[1] == [], line


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    broken = []
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)", text):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_parameter_page_is_current():
    script = [sys.executable, "-X", "utf8", ROOT / "scripts/document_parameters.py"]
    page = subprocess.check_output(script, encoding="utf-8", timeout=120)
    assert page == (ROOT / "docs/parameters.md").read_text(encoding="utf-8"), (
        "run: python scripts/document_parameters.py > docs/parameters.md"
    )
