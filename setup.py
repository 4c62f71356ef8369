"""What pyproject.toml cannot say: packages and kernels are found by pattern, and built in parallel."""

import os

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

CORES = os.cpu_count() or 1
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]  # without contraction, every processor rounds alike
UNCHECKED = {"boundscheck": False, "wraparound": False, "cdivision": True, "initializedcheck": False}

if __name__ == "__main__":  # not in Cython's own workers
    kernels = Extension("*", ["docscan/**/*.pyx"], extra_compile_args=FLAGS)
    setup(
        packages=[*find_packages(include=["docscan*"]), "docscan.cli", "docscan.pipelines"],
        package_dir={"docscan": "docscan", "docscan.cli": "cli", "docscan.pipelines": "pipelines"},
        ext_modules=cythonize(kernels, nthreads=CORES, build_dir="build", compiler_directives=UNCHECKED),
        options={"build_ext": {"parallel": CORES}},
    )
