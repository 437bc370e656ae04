"""Seeded drives give the commands that they gave at commit 15f5903."""

from pathlib import Path

import numpy as np
import pytest

from support.seeded_drives import commands

RECORDED = np.load(Path(__file__).with_name("commands.npz"))


@pytest.mark.parametrize("name", RECORDED.files)
def test_the_commands_are_the_same_to_rounding(name):
    assert commands(name) == pytest.approx(RECORDED[name], abs=1e-6)
