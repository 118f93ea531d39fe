"""Where the machine code of each family of kernels is kept, and whether it is there yet."""

import hashlib
import os
import platform
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

_KERNELS = Path(__file__).parent
_BUILT_ON = {"resources": "timetable", "futures": "timetable"}
_PROCESSOR_OVERRIDES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")


@cache
def cache_folder(family: str) -> Path:
    """A folder for this very code of a family, with this Numba and Python.

    Numba notices a change only in a kernel's own file, not in the kernels that it calls. So the folder is
    named after every file that the family can call: its own, those of the family that it is built
    on, and those that all families share.
    """
    folders = [_KERNELS / each for each in (_BUILT_ON.get(family), family) if each]
    sources = [*sorted(_KERNELS.glob("*.py")), *(x for each in folders for x in sorted(each.rglob("*.py")))]
    digest = hashlib.sha256(f"{_KERNELS} {sys.version} {platform.machine()} {version('numba')}".encode())
    for source in sources:
        # Numba compiles again when a file's time changes, even if its text does not.
        digest.update(f"{source} {source.stat().st_mtime}".encode() + source.read_bytes())
    return _writable_folder(f"routesel-{family}-{digest.hexdigest()[:16]}")


def _writable_folder(name: str) -> Path:
    user_cache = os.path.expanduser("~/.cache")  # noqa: PTH111 (Path's raises where there is no home)
    homes = [os.environ.get("NUMBA_CACHE_DIR"), _KERNELS.parent / "__pycache__", user_cache]
    for home in filter(None, homes):
        folder = Path(home) / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="routesel-"))


def _processor() -> str:
    """What Numba compiles for."""
    from llvmlite import binding  # Here, so that reading stored plans never pays for loading LLVM.

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system.
        features = ""
    overrides = [os.environ.get(name) for name in _PROCESSOR_OVERRIDES]
    return f"{binding.get_host_cpu_name()} {features} {overrides}"


def compiled_marker(family: str) -> Path:
    """The file that says that a family is compiled for this processor.

    Machines that share a cache folder each need code of their own, which Numba keeps side by side.
    """
    processor = hashlib.sha256(_processor().encode()).hexdigest()[:16]
    return cache_folder(family) / f"compiled-{processor}"


def needs_compiling(family: str = "routing") -> bool:
    """Whether a family must be compiled before its next use, as happens once after an install."""
    return not compiled_marker(family).exists()
