"""Running the examples on a page of the manual, by the rules at the top of test_docs.py."""

import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from backup_cbf_ros import ConfigError, load_config
from backup_cbf_ros.config.sections import read_entries

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
SHELLS = ("sh", "bash", "shell", "console")
WORKED_THROUGH = ("own-system.md",)  # their Python needs what their commands make
BLOCK = re.compile(r"^( *<!-- not run: [^\n]+ -->\n)? *```(\w*)\n(.*?)^ *```$", re.M | re.S)


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [
        textwrap.dedent(code) for exempt, kind, code in found if kind in languages and not exempt
    ]


def command_lines(page, tool="backup-cbf"):
    """What follows `tool` in each of the page's shell lines."""
    text = "\n".join(blocks(page, *SHELLS)).replace("\\\n", " ")
    return re.findall(rf"^(?:\$ )?(?:scripts/env )?{tool} ([a-z][^|&>\n]*)", text, re.M)


def file_name(code):
    match = re.match(r"# ([\w-]+\.(?:yaml|py))\b", code)
    return match and match[1]


def enter(page, configs, tmp_path, monkeypatch):
    """Go where a reader would be: beside the folder `configs` and the page's own files."""
    shutil.copytree(configs, tmp_path / "config")
    for code in blocks(page, "yaml", "python"):
        if name := file_name(code):
            (tmp_path / name).write_text(code, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


def load_yaml_examples(page, folder):
    bases = sorted(folder.glob("config/*.yaml"))
    for number, code in enumerate(blocks(page, "yaml")):
        path = folder / f"example_{number}.yaml"
        if f"backup-cbf design {file_name(code)}" in "".join(blocks(page, "sh")):
            continue  # it may have no backup until that command has run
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


def run_python_examples(page):
    codes = blocks(page, "python")
    imports = [f"import {name[:-3]}" for name in map(file_name, codes) if name]
    script = "\n".join([*imports, *(code for code in codes if not file_name(code))])
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=600
    )
    assert run.returncode == 0, run.stderr
