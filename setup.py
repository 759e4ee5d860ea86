"""Compiles the hot path with mypyc. Everything else about the package is in pyproject.toml.

An editable install runs the source as it is, and so does one on a machine that cannot compile.
TCAP_CLUSTER_COMPILE=0 skips the compiler, and TCAP_CLUSTER_COMPILE=1 makes its absence an error.
"""

import ast
import json
import os
import re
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
LIBRARY = "_tcap_cluster"  # holds all the code; each module becomes a stub that loads it
C_FOLDER = Path("build")
CORES_MAX = 8
# What some compiler dislikes in generated code must not fail an install, but a missing name must.
C_FLAGS = ("-Wno-error", "-Werror=implicit-function-declaration")
C_FLAGS += ("-fno-plt", "-fno-semantic-interposition")  # calls go straight to their target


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
    if wish == "1" or can_compile():
        return translate_to_c()
    print("no C compiler with Python's headers: installing uncompiled", file=sys.stderr)
    return []


def translate_to_c() -> list[Extension]:
    from mypyc.build import mypycify

    project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))
    os.environ["MYPYPATH"] = os.pathsep.join(SOURCE_ROOTS)
    flags = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports"]
    modules = project["tool"]["tcap-cluster"]["compiled"]
    compiled = mypycify(
        [*flags, *modules],
        opt_level="1",  # 2 takes far longer to build, and runs no faster
        debug_level="0",
        multi_file=True,
        group_name=LIBRARY,
    )
    for module in map(Path, modules):
        restore_docstrings(module)
    return compiled


def restore_docstrings(module: Path) -> None:
    """mypyc drops those of classes, but `help(Invoke)` is to say the same in every build."""
    from mypyc.namegen import exported_name

    name = ".".join(module.with_suffix("").parts[1:])
    file = C_FOLDER / f"__native_{exported_name(name)}.c"
    code = file.read_text("utf-8")
    slot = r'\.tp_name = "{}",[^}}]*?\.tp_doc = PyDoc_STR\((.*)\),'
    for node in ast.parse(module.read_text("utf-8")).body:
        if isinstance(node, ast.ClassDef) and (found := re.search(slot.format(node.name), code)):
            text = signature_of(node) + (ast.get_docstring(node, clean=False) or "")
            code = code[: found.start(1)] + json.dumps(text) + code[found.end(1) :]
    file.write_text(code, "utf-8")


def signature_of(definition: ast.ClassDef) -> str:
    """The head of a docstring, in the form that `inspect.signature` reads from a class in C."""
    for node in definition.body:
        if isinstance(node, ast.FunctionDef) and node.name == "__init__":
            del node.args.args[0]
            for argument in (*node.args.args, *node.args.kwonlyargs):
                argument.annotation = None
            return f"{definition.name}({ast.unparse(node.args)})\n--\n\n"
    return ""


def bundle(sources: list[str], count: int) -> list[str]:
    """Make that many C files of about equal size, which include the sources between them."""
    shares: list[list[Path]] = [[] for _ in range(count)]
    for source in sorted(map(Path, sources), key=size_of, reverse=True):
        min(shares, key=lambda share: size_of(*share)).append(source)
    bundles = [C_FOLDER / f"bundle_{number}.c" for number in range(count)]
    for file, share in zip(bundles, shares, strict=True):
        file.write_text("".join(f'#include "{each.relative_to(C_FOLDER)}"\n' for each in share))
    return [str(file) for file in bundles]


def size_of(*files: Path) -> int:
    return sum(file.stat().st_size for file in files)


class ParallelBuild(build_ext):
    """Nearly all the C is in one library, whose files setuptools would compile one by one.

    Reading the headers is a third of the work for each, so every core gets one bundle of them.
    """

    def build_extensions(self) -> None:
        self.parallel = cores = min(os.cpu_count() or 1, CORES_MAX)
        compile_files = self.compiler.compile

        def compile_in_parallel(sources: list[str], **options: object) -> list[str]:
            files = bundle(sources, cores) if len(sources) > 1 else sources
            with ThreadPoolExecutor(cores) as pool:
                objects = pool.map(lambda file: compile_files([file], **options), files)
                return [path for paths in objects for path in paths]

        self.compiler.compile = compile_in_parallel
        for extension in self.extensions:
            extension.extra_compile_args = [*extension.extra_compile_args, *C_FLAGS]
        super().build_extensions()


setup(ext_modules=extensions(), cmdclass={"build_ext": ParallelBuild})
