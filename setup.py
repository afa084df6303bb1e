"""Build the Cython extensions, and put `datasets/` inside the package. Everything else is in pyproject.toml."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("bestsubset", "_internal", "kernels")
GENERATED = Path("build", "cython")
# One wheel then serves every Python from 3.11 on. Before that, the limited API has no buffers.
LIMITED_API = sys.version_info >= (3, 11) and not sysconfig.get_config_var("Py_GIL_DISABLED")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}
# One copy of Cython's memoryview code, in place of one in each module, more than halves the time of a build.
SHARED = "bestsubset._internal.kernels.memoryviews"


class Build(build_ext):
    def build_extensions(self) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        flags = (["/O2"] if is_msvc else self.unix_flags()) + os.environ.get("BESTSUBSET_CFLAGS", "").split()
        avx2 = ["/arch:AVX2"] if is_msvc else ["-mavx2", "-mfma"]
        if self.defines("MISALIGNS_AVX", flags):
            avx2.append("-Wa,-muse-unaligned-vector-move")
        if not self.defines("WANTS_AVX2_MODULES", flags):
            self.extensions = [extension for extension in self.extensions if ".avx2." not in extension.name]
        for extension in self.extensions:
            extension.extra_compile_args = flags + (avx2 if ".avx2." in extension.name else [])
        super().build_extensions()

    def copy_extensions_to_source(self) -> None:
        for extension in self.extensions:
            Path(*extension.name.split(".")[:-1]).mkdir(exist_ok=True)
        super().copy_extensions_to_source()

    def unix_flags(self) -> list[str]:
        # -fopenmp-simd only lets the compiler read `#pragma omp simd`; no OpenMP runtime is linked.
        flags = ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]
        version = subprocess.run([*self.compiler.compiler_so, "--version"], capture_output=True, text=True, check=False)
        is_gcc = "Free Software Foundation" in version.stdout
        # Python's -fwrapv, and GCC's jamming of nested loops, each keep short loops from becoming vector code.
        return [*flags, "-fno-wrapv", *(["-fstrict-overflow", "-fno-loop-unroll-and-jam"] if is_gcc else [])]

    def defines(self, macro: str, flags: list[str]) -> bool:
        """Whether dispatch.h defines this macro. The compiler must tell, since it may build for another machine."""
        source = GENERATED / f"{macro}.c"
        source.write_text(f'#include "dispatch.h"\n#ifdef {macro}\nconst char answer[] = "is defined";\n#endif\n')
        (built,) = self.compiler.compile(
            [source.as_posix()], self.build_temp, include_dirs=[KERNELS.as_posix()], extra_postargs=flags
        )
        return b"is defined" in Path(built).read_bytes()


def extension(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix(), Path(*name.replace(".avx2", "").split(".")[:-1]).as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")] if LIMITED_API else [],
        py_limited_api=LIMITED_API,
    )


def headers_of(source: Path, folders: list[str]) -> set[Path]:
    """The kernels' headers that a C file includes, directly or through one another."""
    found: set[Path] = set()
    pending = [source]
    while pending:
        including = pending.pop()
        for name in re.findall(r'^#include "(.+)"', including.read_text("utf-8"), re.MULTILINE):
            places = (Path(folder, name) for folder in (including.parent, *folders))
            header = next(filter(Path.is_file, places), None)
            if header and header not in found:
                found.add(header)
                pending.append(header)
    return found


def for_avx2(module: Extension) -> list[Extension]:
    """A second build of a module that has vector loops, in a folder `avx2` beside it."""
    if not any(Path(header).name == "dispatch.h" for header in module.depends):
        return []
    source = Path(module.sources[0])
    code = source.read_text("utf-8")
    copy = source.parent / "avx2" / source.name
    copy.parent.mkdir(exist_ok=True)
    if not copy.exists() or copy.read_text("utf-8") != code:
        copy.write_text(code, "utf-8")
    package, _, name = module.name.rpartition(".")
    twin = extension(f"{package}.avx2.{name}", copy)
    twin.depends = module.depends
    return [twin]


modules = [extension(".".join(pyx.with_suffix("").parts), pyx) for pyx in sorted(KERNELS.rglob("*.pyx"))]
modules.append(extension(SHARED, KERNELS / "memoryviews.c"))
modules = cythonize(
    modules, build_dir=str(GENERATED), compiler_directives=DIRECTIVES, shared_utility_qualified_name=SHARED
)
# Cython copies some headers beside its output, where a stale copy could shadow the original.
for copied in list(GENERATED.rglob("*.h")):
    copied.unlink()
for module in modules:
    module.depends = sorted(header.as_posix() for header in headers_of(Path(module.sources[0]), module.include_dirs))
setup(
    packages=[*find_packages(include=["bestsubset*"]), "bestsubset._data"],
    package_dir={"bestsubset._data": "datasets"},
    ext_modules=[*modules, *(twin for module in modules for twin in for_avx2(module))],
    cmdclass={"build_ext": Build},
    options={"build_ext": {"parallel": os.cpu_count()}, "bdist_wheel": {"py_limited_api": LIMITED_API and "cp311"}},
)
