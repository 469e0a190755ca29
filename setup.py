"""Builds the Cython kernels. Everything else is in pyproject.toml."""

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import version
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("l1solve/kernels")
# Holds Cython's memoryview code, of which each kernel would otherwise compile its own copy.
SHARED = "l1solve.kernels._shared"
# pip builds in a new folder with new tools each time, so built kernels are kept here, by content.
CACHE = Path("build/kernels")
# No -march flag: loops.h picks the vector instructions at run time, so wheels stay portable.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno"]
DIRECTIVES = "boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False"


def ingredients(source: Path, found: set[Path]) -> set[Path]:
    """A file, and the declarations and headers that it mentions, and so on."""
    found.add(source)
    text = source.read_text(encoding="utf-8")
    for other in [*KERNELS.glob("*.pxd"), *KERNELS.glob("*.h")]:
        if other not in found and (other.stem in text or other.stem == source.stem):
            ingredients(other, found)
    return found


def fingerprint(extension: Extension) -> str:
    settings = [version("Cython"), version("scipy"), sysconfig.get_config_var("EXT_SUFFIX")]
    settings += [os.environ.get(name, "") for name in ("CFLAGS", "LDFLAGS", "ARCHFLAGS")]
    digest = hashlib.sha256(repr([settings, FLAGS, DIRECTIVES, sys.platform]).encode())
    for source in extension.sources:
        for path in sorted(ingredients(Path(source), set())):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class BuildKernels(build_ext):
    """Each thread translates and compiles one kernel at a time."""

    def build_extensions(self) -> None:
        # Set here, since an editable install forgets the options that `setup` is given.
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        kept = CACHE / f"{extension.name}-{fingerprint(extension)}"
        target = Path(self.get_ext_fullpath(extension.name))
        for folder in (CACHE, target.parent):
            folder.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        if kept.exists():
            shutil.copy(kept, target)
            return
        for outdated in CACHE.glob(f"{extension.name}-*"):
            outdated.unlink()
        extension.sources = [self.translated(extension)]
        super().build_extension(extension)
        shutil.copy(target, partial := CACHE / f"partial-{kept.name}")
        partial.replace(kept)

    def translated(self, extension: Extension) -> str:
        output = (CACHE / f"{extension.name.rpartition('.')[2]}.c").as_posix()
        words = ["--shared", SHARED, "-X", DIRECTIVES, "-o", output, *extension.sources]
        if extension.name == SHARED:
            words = ["--generate-shared", output]
        subprocess.run([sys.executable, "-m", "cython", *words], check=True)
        return output


def kernel(name: str, *sources: Path) -> Extension:
    paths = [source.as_posix() for source in sources]
    return Extension(name, paths, [KERNELS.as_posix()], extra_compile_args=FLAGS)


# The largest first, so that no thread is left with one at the end.
sources = sorted(KERNELS.glob("*.pyx"), key=lambda path: (-path.stat().st_size, path))
setup(
    ext_modules=[
        kernel(SHARED),
        *(kernel(f"l1solve.kernels.{each.stem}", each) for each in sources),
    ],
    cmdclass={"build_ext": BuildKernels},
)
