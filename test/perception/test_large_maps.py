"""A map is read in strips: the same cells as from the whole image, in far less memory."""

import numpy as np
import pytest
from PIL import Image

from backup_cbf_ros.config import map_image, map_strips
from backup_cbf_ros.config.map_file import load_map, open_unexplored_cells
from backup_cbf_ros.core.errors import ConfigError
from benchmarks.sections.maps import peak_per_cell

YAML = """{image: %s, resolution: 0.05, origin: [0, 0, 0], negate: 0, mode: %s,
occupied_thresh: 0.65, free_thresh: 0.25}"""
STREAMED = [
    *(("png", mode, {}) for mode in ("1", "L", "LA", "P", "RGB", "RGBA", "I;16")),
    ("png", "P", {"bits": 4}),
    ("png", "P", {"transparency": bytes([0, 128, 255, 255] * 4)}),
    ("png", "L", {"transparency": 205}),
    ("png", "RGB", {"transparency": (205, 205, 205)}),
    ("pgm", "L", {}),
    ("ppm", "RGB", {}),
]
CROPPED = [("bmp", "P", {}), ("tiff", "RGBA", {}), ("gif", "L", {}), ("pbm", "1", {})]


def save(folder, suffix, mode, options, legend="scale"):
    """Slopes and noise, so that a PNG uses each of its ways to predict a row."""
    rng, (y, x) = np.random.default_rng(0), np.mgrid[:301, :203]
    noise = rng.integers(0, 256, (301, 203, 4)) * (y > 150)[..., None]
    shades = (x * y // 40 + y)[..., None] + noise
    shades[40:60, 50:90] = 205
    image = Image.fromarray(shades.astype(np.uint8))
    if mode == "I;16":
        image = Image.fromarray((shades[..., 0] % 256 * 257).astype(np.uint16))
    else:
        image = image.convert("RGB").quantize(16) if mode == "P" else image.convert(mode)
    image.save(folder / f"map.{suffix}", **options)
    (path := folder / "map.yaml").write_text(YAML % (f"map.{suffix}", legend))
    return path


@pytest.mark.parametrize("legend", ["trinary", "scale"])
@pytest.mark.parametrize("kind", STREAMED + CROPPED, ids=str)
def test_strips_give_the_cells_of_the_whole_image(tmp_path, monkeypatch, kind, legend):
    path = save(tmp_path, *kind, legend)
    with monkeypatch.context() as whole:
        whole.setattr(map_image, "strips", lambda image: [image])
        expected, unexplored = open_unexplored_cells(path)
    monkeypatch.setattr(map_strips, "_PIXELS", 203 * 7)
    if kind in STREAMED:
        monkeypatch.delattr(Image.Image, "crop")  # which would load it whole
    grid, marks = open_unexplored_cells(path)
    assert len(np.unique(expected.cells)) > 1
    assert np.array_equal(grid.cells, expected.cells) and np.array_equal(marks, unexplored)
    assert np.array_equal(load_map(path).cells, expected.cells)


@pytest.mark.parametrize("suffix", ["png", "pgm"])
def test_a_damaged_image_is_refused(tmp_path, suffix):
    path, image = save(tmp_path, suffix, "L", {}), tmp_path / f"map.{suffix}"
    content = image.read_bytes()
    spoilt = [content[:cut] for cut in (20, 45, len(content) // 2, -40)]
    for damaged in spoilt + [content[:43] + b"\xff" * 99 + content[142:]] * (suffix == "png"):
        image.write_bytes(damaged)
        with pytest.raises(ConfigError, match="cannot read its image"):
            load_map(path)


@pytest.mark.parametrize("source", ["PNG, RGBA", "`check` of a PGM"])
def test_the_peak_is_under_three_bytes_a_cell(tmp_path, source):
    assert 0.9 < peak_per_cell(source, 4000, tmp_path) < 3
