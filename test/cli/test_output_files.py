"""No command loses a file."""

from pathlib import Path

import pytest

from backup_cbf_ros.cli.output import check_outputs, output_path, writing
from backup_cbf_ros.core.errors import BackupCbfError


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = Path("run.csv")
    path.write_text("old")
    return path


def test_a_file_is_replaced_only_by_force(old):
    with pytest.raises(BackupCbfError, match="run.csv already exists.*--force"):
        check_outputs(old, force=False)
    with writing(old, force=True) as scratch:
        scratch.write_text("new")
    assert old.read_text() == "new"


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(old):
    with pytest.raises(KeyboardInterrupt), writing(old, force=True) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert old.read_text() == "old"
    assert list(Path().iterdir()) == [old]


def test_a_file_that_appears_during_the_work_is_kept():
    path = Path("new folder/late.csv")
    with pytest.raises(BackupCbfError, match="exists"), writing(path, force=False) as scratch:
        scratch.write_text("ours")
        path.write_text("theirs")
    assert path.read_text() == "theirs"


def test_a_link_is_followed(old):
    link = Path("link.csv")
    link.symlink_to(old)
    with pytest.raises(BackupCbfError, match="two different outputs"):
        check_outputs(link, old, force=True)
    with writing(link, force=True) as scratch:
        scratch.write_text("new")
    assert link.is_symlink()
    assert old.read_text() == "new"


@pytest.mark.parametrize(
    ("path", "words"), [(".", "not an ordinary file"), ("run.csv/a", "not a writable folder")]
)
def test_force_does_not_make_a_bad_path_good(path, words):
    with pytest.raises(BackupCbfError, match=words):
        check_outputs(Path(path), force=True)


def test_a_default_name_steps_aside():
    assert output_path(None, "run.png", force=False) == Path("run.png")
    assert output_path(None, "run.png", beside=[".csv"], force=False) == Path("run-2.png")
    assert output_path(None, "run.png", beside=[".csv"], force=True) == Path("run.png")


def test_a_chosen_name_is_used_or_refused():
    with pytest.raises(BackupCbfError, match="run.csv already exists"):
        output_path(Path("run.png"), "other.png", beside=[".csv"], force=False)
    with pytest.raises(BackupCbfError, match=r"must end in \.png or \.svg"):
        output_path(Path("run.txt"), "run.png", (".png", ".svg"), force=False)
