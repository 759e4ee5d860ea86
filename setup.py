"""Compiles the hot path with mypyc. Everything else about the package is in pyproject.toml.

An editable install runs the source as it is, and so does one on a machine that cannot compile.
TCAP_CLUSTER_COMPILE=0 skips the compiler, and TCAP_CLUSTER_COMPILE=1 makes its absence an error.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCE_ROOTS = ("instance", "replication", "cluster")


def can_compile() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, "-I", sysconfig.get_path("include"), "-fsyntax-only", "-x", "c", "-"]
    try:
        subprocess.run(command, input=b"#include <Python.h>\n", capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    return True


def extensions() -> list[Extension]:
    wish = os.environ.get("TCAP_CLUSTER_COMPILE")
    if wish == "0" or not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return []
    if wish != "1" and not can_compile():
        print("no C compiler with Python's headers: installing uncompiled", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))
    os.environ["MYPYPATH"] = os.pathsep.join(SOURCE_ROOTS)
    flags = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports"]
    return mypycify(
        [*flags, *project["tool"]["tcap-cluster"]["compiled"]],
        opt_level="2",
        debug_level="0",
        multi_file=True,
        group_name="tcap_instance._compiled",
    )


class ParallelBuild(build_ext):
    """Nearly all the C is in one extension, and setuptools compiles its files one by one."""

    def build_extensions(self) -> None:
        compile_files = self.compiler.compile

        def compile_in_parallel(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                objects = pool.map(lambda source: compile_files([source], **options), sources)
                return [path for paths in objects for path in paths]

        self.compiler.compile = compile_in_parallel
        super().build_extensions()


setup(ext_modules=extensions(), cmdclass={"build_ext": ParallelBuild})
