"""The cache of compiled code."""

import os
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest

from backup_cbf_ros.codegen import cache
from backup_cbf_ros.codegen.library import Library, traced


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    return tmp_path / "cache" / "backup_cbf_ros"


def powers(base=2.0):
    """Whether it was compiled, and the first powers of `base` by a recurrence."""
    x = ca.SX.sym("x")
    library, chain = Library([traced("times", [x], base * x)], compile=True), np.ones(4)
    library.bind("times", chain[:-1], into=[chain[1:]]).run()
    return library.compiled, chain.tolist()


def test_content_is_compiled_once_into_a_private_folder(folder, monkeypatch):
    assert powers() == (True, [1, 2, 4, 8])
    assert folder.stat().st_mode & 0o777 == 0o700
    monkeypatch.setenv("CC", "no-such-compiler")
    assert powers() == (True, [1, 2, 4, 8])
    assert powers(3.0) == (False, [1, 3, 9, 27])


def test_a_failing_compiler_is_named_and_the_interpreter_runs(monkeypatch, caplog):
    monkeypatch.setenv("CC", "false")
    assert powers() == (False, [1, 2, 4, 8])
    assert "false failed" in caplog.text


@pytest.mark.parametrize("damage", [lambda c: b"", lambda c: c[:5000], lambda c: b"x" + c[1:]])
def test_a_damaged_entry_is_built_again(folder, damage):
    powers()
    (entry,) = folder.iterdir()
    content = entry.read_bytes()
    entry.unlink()  # it is mapped into this process, so it must not change in place
    entry.write_bytes(damage(content))
    assert powers() == (True, [1, 2, 4, 8])
    assert len(entry.read_bytes()) == len(content)


def test_a_folder_that_others_can_write_is_not_used(folder, tmp_path):
    folder.mkdir(parents=True)
    folder.chmod(0o777)
    assert powers() == (True, [1, 2, 4, 8])
    assert not list(folder.iterdir())
    assert list((tmp_path / "tmp" / f"backup_cbf_ros-{os.getuid()}").iterdir())


def test_with_no_lasting_folder_it_still_compiles(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    monkeypatch.setenv("TMPDIR", os.devnull)
    assert powers() == (True, [1, 2, 4, 8])


def test_several_builds_at_once_leave_one_whole_entry(folder):
    source = "int answer(void) { return 42; }"
    with ThreadPoolExecutor(4) as pool:
        sealed = pool.map(lambda _: cache.load_library(source, cache._is_sealed), range(4))
    assert list(sealed) == [True] * 4
    assert len(list(folder.iterdir())) == 1


def test_the_least_recently_used_entries_go(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_ENTRIES", 2)
    for base in (2.0, 3.0, 2.0, 4.0):
        powers(base)
    monkeypatch.setenv("CC", "no-such-compiler")
    assert [powers(base)[0] for base in (2.0, 3.0, 4.0)] == [True, False, True]


def test_neither_names_nor_tuned_numbers_reach_the_code(lane):
    plain = lane(compile=False)
    hostile = lane(
        states=["*/ evil(); /*", "v", "psi"], constants={"Y_max": 7.0}, alpha=9.0, compile=False
    )
    assert hostile._core.library.source() == plain._core.library.source()


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_inlined_trigonometry_is_the_c_librarys(name):
    x = ca.SX.sym("x")
    angles = np.r_[np.linspace(-0.7, 0.7, 2801), 1e-200, 40.0, np.nan]
    values = np.zeros(len(angles))
    library = Library([traced("wave", [x], getattr(ca, name)(x))], compile=True)
    library.bind("wave", angles, into=[values]).run()
    assert library.compiled
    assert values == pytest.approx(getattr(np, name)(angles), rel=3e-16, abs=0, nan_ok=True)
