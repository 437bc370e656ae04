"""An image a few rows at a time. Pillow alone would hold it whole, at up to 4 bytes a pixel."""

import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

_PIXELS = 1 << 18  # in a strip
_PIECE = 1 << 16  # bytes of a file at a time
_PNG_DEPTH = 24  # where the header has the bit depth, and then the colour type
_PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_CARRIERS = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}  # modes that keep so many bytes as they are


def strips(image: Any) -> Iterator[Any]:
    """From the top down, for an image that is open and not yet loaded. Raises ValueError.

    A binary PGM or PPM and a PNG are never whole in memory, unless they are of a rare kind.
    """
    from PIL import Image

    read, rows = _row_reader(image), max(_PIXELS // image.width, 1)
    for top in range(0, image.height, rows):
        count = min(rows, image.height - top)
        if read is None:
            yield image.crop((0, top, image.width, top + count))
            continue
        strip = Image.frombytes(image.mode, (image.width, count), read(count), "raw", _raw(image))
        if image.mode == "P" and image.palette:
            strip.putpalette(image.palette)
        strip.info = image.info
        yield strip


def _raw(image: Any) -> str:
    """Pillow's name for the way in which the file packs a pixel."""
    arguments = image.tile[0][3]
    return str(arguments if isinstance(arguments, str) else arguments[0])


def _row_reader(image: Any) -> Callable[[int], bytes] | None:
    """What gives the bytes of so many more rows, if the file can be read in that way."""
    if len(image.tile) != 1 or tuple(image.tile[0][1]) != (0, 0, *image.size):
        return None
    (codec, _, start, _), file = image.tile[0], image.fp
    if image.format == "PPM" and codec == "raw":
        if size := {"L": 1, "I;16B": 2, "RGB": 3}.get(_raw(image)):
            file.seek(start)
            return lambda count: bytes(file.read(count * size * image.width))
    elif image.format == "PNG" and not image.info.get("interlace"):
        file.seek(_PNG_DEPTH - 12)
        name, depth, colours = struct.unpack("4s8xBB", file.read(14))
        if name == b"IHDR" and 0 < (bits := depth * _PNG_CHANNELS.get(colours, 0)) <= 32:
            return _PngRows(_png_data(file, start), image.width, bits).read
    return None


def _png_data(file: BinaryIO, start: int) -> Iterator[bytes]:
    """The contents of the IDAT chunks, of which the first is at `start`."""
    file.seek(start - 8)
    while (head := file.read(8))[4:] == b"IDAT":
        left = int.from_bytes(head[:4], "big")
        while left and (piece := file.read(min(left, _PIECE))):
            left -= len(piece)
            yield piece
        file.read(4)  # its checksum: zlib has one of its own


class _PngRows:
    """Each row is stored as a difference from the one above, which Pillow's decoder undoes."""

    def __init__(self, data: Iterator[bytes], width: int, bits: int) -> None:
        self._data, self._inflater = data, zlib.decompressobj()
        self._above, self._unit = bytes(-(-width * bits // 8)), max(bits // 8, 1)

    def read(self, count: int) -> bytes:
        from PIL import Image

        length = len(self._above)
        stored = b"\0" + self._above + self._inflate(count * (length + 1))  # 0: as it stands
        size, mode = (length // self._unit, count + 1), _CARRIERS[self._unit]
        rows: bytes = Image.frombytes(mode, size, zlib.compress(stored, 0), "zip", mode).tobytes()
        self._above = rows[-length:]
        return rows[length:]

    def _inflate(self, size: int) -> bytearray:
        found = bytearray()
        while len(found) < size:
            piece = self._inflater.unconsumed_tail or next(self._data, b"")
            try:
                more = self._inflater.decompress(piece, size - len(found))
            except zlib.error as error:
                raise ValueError(f"its data is damaged ({error})") from None
            found += more
            if len(found) < size and (self._inflater.eof or not (piece or more)):
                raise ValueError("image file is truncated")
        return found
