"""Slow work is shown by the command line, and never by the library."""

import io
import sys
import threading
from contextlib import nullcontext

import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.analysis import check
from backup_cbf_ros.cli import progress_bar
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.codegen.progress import Task, watched_by
from backup_cbf_ros.config.shipped import find_config


class Stream(io.StringIO):
    """It says when some `words` have been written."""

    def __init__(self, is_terminal, words):
        super().__init__()
        self.isatty, self._words, self.has_them = lambda: is_terminal, words, threading.Event()

    def write(self, text):
        if self._words in text:
            self.has_them.set()
        return super().write(text)


@pytest.fixture(autouse=True)
def impatient(monkeypatch, tmp_path):
    monkeypatch.setattr(progress_bar, "_PATIENCE", 0.0)
    monkeypatch.setattr(progress_bar, "_REPEAT", 0.01)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_check_and_its_compile_are_shown_on_standard_error(capsys):
    assert main(["check", "double_integrator"]) == 0
    out, err = capsys.readouterr()
    assert "compiling" in err and "checking" in err and "checking" not in out


def test_the_library_is_silent_and_reports_to_a_watcher(capfd):
    safety, tasks = SafetyFilter.from_yaml(find_config("double_integrator")), []
    assert capfd.readouterr() == ("", "")
    with watched_by(lambda task: nullcontext(tasks.append(task))):
        SafetyFilter.from_yaml(find_config("double_integrator"))  # from the cache
        assert tasks == []
        check(safety)
    assert tasks[0].done == tasks[0].total > 0 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_bar(monkeypatch, is_terminal):
    monkeypatch.setattr(sys, "stderr", stream := Stream(is_terminal, "25%"))
    with progress_bar.shown(Task("work", total=4, done=1)):
        assert stream.has_them.wait(60)
    assert ("\r" in stream.getvalue()) == is_terminal
