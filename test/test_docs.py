"""The examples and the links of the README and the manual.

A YAML block with `ros__parameters` is a whole configuration; any other is a fragment of one.
A first line such as `# robot.yaml` or `# robot.py` saves a block under that name. A page's other
Python blocks run in order, as one script. `<!-- not run: reason -->` exempts the block below it.
"""

import argparse
import importlib
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.cli.main import COMMANDS
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.sections import read_entries
from backup_cbf_ros.config.shipped import shipped_configs

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^( *<!-- not run: [^\n]+ -->\n)? *```(\w*)\n(.*?)^ *```$", re.M | re.S)
SHELLS = ("sh", "bash", "shell", "console")


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        textwrap.dedent(code) for exempt, kind, code in found if kind in languages and not exempt
    ]


def file_name(code):
    match = re.match(r"# ([\w-]+\.(?:yaml|py))\b", code)
    return match and match[1]


def pages_with(*languages):
    pages = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """Where a reader would be: beside the shipped configurations and the page's own files."""
    shutil.copytree(ROOT / "config", tmp_path / "config")
    for code in blocks(page, "yaml", "python"):
        if name := file_name(code):
            (tmp_path / name).write_text(code, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


@pages_with("yaml")
def test_yaml_examples_load(page, folder):
    bases = list(shipped_configs().values())
    for number, code in enumerate(blocks(page, "yaml")):
        path = folder / f"example_{number}.yaml"
        if "ros__parameters" in code:
            path.write_text(code, encoding="utf-8")
            assert load_config(path).problem.n > 0
            bases.insert(0, path)
            continue
        path.write_text("ros__parameters:\n" + textwrap.indent(code, "  "), encoding="utf-8")
        fragment = {key: entry.raw for key, entry in read_entries(path).items()}
        refusals = []
        for base in bases:
            try:
                assert set(fragment) <= set(load_config(base, fragment).values) | {"use_sim_time"}
                break
            except ConfigError as error:
                refusals.append(str(error))
        else:
            pytest.fail("\n".join([f"no configuration takes:\n{code}", *refusals]))


@pages_with("python")
def test_python_examples_run(page, folder):
    codes = blocks(page, "python")
    imports = [f"import {name[:-3]}" for name in map(file_name, codes) if name]
    script = "\n".join([*imports, *(code for code in codes if not file_name(code))])
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=600
    )
    assert run.returncode == 0, run.stderr


def command_lines(page):
    text = "\n".join(blocks(page, *SHELLS)).replace("\\\n", " ")
    return re.findall(r"^(?:\$ )?(?:scripts/env )?backup-cbf ([a-z][^|&>\n]*)", text, re.M)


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
