"""Fuzz one target under atheris: `python -m tests.fuzz.run NAME SECONDS`.

A target is a module of this folder with `check(data)` and `SEEDS`. An input that fails it is left
in the current directory as `crash-*`; run `python -m tests.fuzz.run NAME --replay FILE` on that.
Atheris sees only Python, so use an install that is not compiled.
"""

import argparse
import importlib
import subprocess
import sys
import tempfile
from pathlib import Path

TARGETS = sorted(
    path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if path.stem != "run"
)
INPUT_OCTETS_MAX = 4096
INPUT_SECONDS_MAX = 10


def load(name):
    return importlib.import_module(f"tests.fuzz.{name}")


def fuzz(name, seconds, corpus):
    try:
        import atheris
    except ImportError:
        sys.exit("fuzzing needs atheris: pip install -e '.[fuzz]'")
    with atheris.instrument_imports(include=["tcap_instance", "tcap_replication", "tcap_cluster"]):
        target = load(name)
    for number, seed in enumerate(target.SEEDS):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [
        f"-max_total_time={seconds}",
        f"-max_len={INPUT_OCTETS_MAX}",
        f"-timeout={INPUT_SECONDS_MAX}",
        "-print_final_stats=1",
    ]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], target.check)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=TARGETS)
    parser.add_argument("seconds", type=int, nargs="?", default=600)
    parser.add_argument("--corpus", type=Path, help="keep the inputs found in this directory")
    parser.add_argument("--replay", type=Path, help="check this one input, without atheris")
    arguments = parser.parse_args()
    if arguments.replay:
        load(arguments.name).check(arguments.replay.read_bytes())
    elif arguments.corpus:
        arguments.corpus.mkdir(parents=True, exist_ok=True)
        fuzz(arguments.name, arguments.seconds, arguments.corpus)
    else:  # libFuzzer ends its process with no clean-up, so a parent owns the directory
        with tempfile.TemporaryDirectory() as corpus:
            command = [sys.executable, "-m", "tests.fuzz.run", *sys.argv[1:], "--corpus", corpus]
            sys.exit(subprocess.run(command, check=False).returncode)


if __name__ == "__main__":
    main()
