"""Compile generated C once, and keep the library under the hash of its content."""

import contextlib
import functools
import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Generator
from pathlib import Path
from typing import TypeVar

from backup_cbf_ros.codegen.progress import working

Loaded = TypeVar("Loaded")

# No fast-math, which loses NaN, and no fused multiply-add, which the interpreter would not match.
_FLAGS = (
    *("-fPIC", "-shared", "-fno-math-errno", "-ffp-contract=off"),
    *("-fvisibility=hidden", "-DGCC_HASCLASSVISIBILITY"),
)
_VECTOR_SETS = (("avx2",), ("avx512f", "avx512dq", "avx512vl"))  # NEON needs no flag
_LARGE = 20_000  # lines: beyond this -O2 can take minutes, for a small gain
_COMPILE_TIMEOUT = 300.0  # s
_COMPILING = "compiling the model, which only its first use needs"
_MOST_ENTRIES = 256
_SEAL_BYTES = hashlib.sha256().digest_size

_log = logging.getLogger(__name__)


def load_library(source: str, load: Callable[[Path], Loaded]) -> Loaded | None:
    """Call `load` on the library built from `source`; None if it cannot be built or loaded."""
    flags = ("-O1" if source.count("\n") > _LARGE else "-O2", *_FLAGS, *vector_flags())
    identity = repr((source, flags, platform.machine(), platform.system()))
    name = hashlib.sha256(identity.encode()).hexdigest()[:40] + ".so"
    problem = "no folder can hold the cache"
    with contextlib.closing(_private_folders()) as folders:
        for folder in folders:
            library = folder / name
            try:
                if not _is_sealed(library):
                    _build(source, flags, library)
                    _evict(folder)
                with contextlib.suppress(OSError):
                    # Eviction goes by last use, and the file system's own clock is too coarse.
                    os.utime(library, ns=(time.time_ns(),) * 2)
                return load(library)
            except (OSError, RuntimeError) as error:  # read-only, full, or mounted noexec
                problem = str(error)
            except subprocess.SubprocessError as error:
                problem = str(error)
                break
    _log.warning("Running interpreted, which is ten or more times slower: %s", problem)
    return None


@functools.cache
def vector_flags() -> tuple[str, ...]:
    """What this processor has. They are part of a library's name, so no other ever loads it."""
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as lines:
            has = next((line.split() for line in lines if line.startswith("flags")), [])
    except OSError:
        return ()
    sets = _VECTOR_SETS if platform.machine() == "x86_64" else ()
    return tuple(f"-m{name}" for names in sets if set(names) <= set(has) for name in names)


def _private_folders() -> Generator[Path, None, None]:
    """Folders that only this user can write, best first: code is loaded from them."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    lasting = (
        Path(home, "backup_cbf_ros"),
        Path(os.environ.get("TMPDIR") or "/tmp", f"backup_cbf_ros-{os.getuid()}"),
    )
    for folder in lasting:
        try:
            if not folder.is_absolute():
                continue
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.lstat()
        except OSError:
            continue
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            yield folder
    with contextlib.suppress(OSError), tempfile.TemporaryDirectory() as passing:
        yield Path(passing)


def _is_sealed(library: Path) -> bool:
    """A library ends in its own hash, because loading a damaged one kills the process."""
    try:
        content = library.read_bytes()
    except OSError:
        return False
    return content[-_SEAL_BYTES:] == _seal(library, content[:-_SEAL_BYTES])


def _seal(library: Path, content: bytes) -> bytes:
    return hashlib.sha256(library.name.encode() + content).digest()


def _build(source: str, flags: tuple[str, ...], library: Path) -> None:
    """Build aside and rename, so that two nodes starting at once never see half a file."""
    compiler = _compiler()
    with working(_COMPILING), tempfile.TemporaryDirectory(dir=library.parent) as scratch:
        code, built = Path(scratch, "filter.c"), Path(scratch, "filter.so")
        code.write_text(source)
        run = subprocess.run(
            [*compiler, *flags, str(code), "-o", str(built), "-lm"],
            capture_output=True,
            timeout=_COMPILE_TIMEOUT,
            check=False,
        )
        if run.returncode != 0:
            detail = run.stderr.decode(errors="replace").strip()[-300:]
            raise subprocess.SubprocessError(f"{compiler[0]} failed. {detail}")
        content = built.read_bytes()
        built.write_bytes(content + _seal(library, content))
        built.chmod(0o700)
        built.replace(library)


def _compiler() -> list[str]:
    chosen = os.environ.get("CC", "").strip()
    for command in [shlex.split(chosen)] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    raise subprocess.SubprocessError("no C compiler was found; install gcc, or set CC")


def _evict(folder: Path) -> None:
    with contextlib.suppress(OSError):  # another process may be doing the same
        libraries = sorted(folder.glob("*.so"), key=lambda path: path.stat().st_mtime)
        for library in libraries[:-_MOST_ENTRIES]:
            library.unlink()
