"""What pyproject.toml cannot say: packages and kernels are found by pattern, and built in parallel."""

import os

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

CORES = os.cpu_count() or 1
# Without contraction, every processor rounds alike. Without errno and traps, more loops are vectorised.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
UNCHECKED = {"boundscheck": False, "wraparound": False, "cdivision": True, "initializedcheck": False}
PLAIN = {"binding": False, "auto_pickle": False}  # nobody inspects a kernel, and less C compiles sooner
SHARED = "docscan._cython"  # Cython's own support code, which is most of what a kernel would compile


def extension(name: str, source: str) -> Extension:
    """On Python's stable interface, so that one wheel serves 3.11 and all later versions."""
    macros = [("Py_LIMITED_API", "0x030B0000")]
    return Extension(name, [source], ["."], macros, extra_compile_args=FLAGS, py_limited_api=True)


if __name__ == "__main__":  # not in Cython's own workers
    os.makedirs("build", exist_ok=True)
    setup(
        packages=[*find_packages(include=["docscan*"]), "docscan.cli", "docscan.pipelines"],
        package_dir={"docscan": "docscan", "docscan.cli": "cli", "docscan.pipelines": "pipelines"},
        ext_modules=cythonize(
            [extension(SHARED, "build/_cython.c"), extension("*", "docscan/**/*.pyx")],
            nthreads=CORES,
            build_dir="build",
            compiler_directives=UNCHECKED | PLAIN,
            shared_utility_qualified_name=SHARED,
        ),
        options={"build_ext": {"parallel": CORES}, "bdist_wheel": {"py_limited_api": "cp311"}},
    )
