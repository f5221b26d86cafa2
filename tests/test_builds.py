"""The compiled and the interpreted core, and the build hook."""

import json
import os
import subprocess
import sys

import walks
from helpers import ROOT, run

from proms_parallel import __version__


def interpreted(*words):
    """Python with the source tree ahead of the installed package."""
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, *map(str, words)], env=env, cwd=ROOT, capture_output=True, text=True)


def test_the_tests_run_against_the_compiled_build():
    assert run("--version").stdout == f"proms-par {__version__} (compiled)\n"


def test_both_cores_walk_the_same_path():
    assert json.loads(interpreted(walks.__file__).stdout) == [False, walks.paths()]


def test_the_cores_tests_pass_interpreted():
    done = interpreted("-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/core")
    assert done.returncode == 0, done.stdout


def test_an_uncompiled_core_warns(cnf):
    assert "(interpreted)" in interpreted("-m", "proms_parallel", "--version").stdout
    done = interpreted("-m", "proms_parallel", cnf, "-j1", "--max-flips=10", "--display=none")
    assert done.returncode == 0
    assert done.stderr.startswith("warning: the core is not compiled")


def test_without_a_compiler_the_build_says_what_to_install(tmp_path):
    build = f"import hatchling.build as backend; backend.build_wheel({str(tmp_path)!r})"
    env = os.environ | {"CC": "no-such-compiler"}
    done = subprocess.run([sys.executable, "-c", build], env=env, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 1
    assert "'no-such-compiler' was not found" in done.stderr
    assert "apt install gcc" in done.stderr
