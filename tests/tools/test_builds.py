"""The compiled and the interpreted core, and the build hook."""

import ast
import json
import os
import shutil
import subprocess
import sys

import compile_core
import edit_core
import pytest
import walks
from helpers import ROOT, run

from proms_parallel import PromsWarning, __version__, solve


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


def test_the_cores_and_the_subsolvers_tests_pass_on_the_checked_build(tmp_path):
    """There an index out of range raises an error, and so does a negative one, which the fast build misreads."""
    env = os.environ | {"PROMS_CHECKED_BUILD": "1", "PROMS_STRICT_BUILD": "1", "PYTHONPATH": str(tmp_path)}
    env.setdefault("PROMS_SEEDS", "50")  # the fast build has had the others
    subprocess.run([sys.executable, ROOT / "tools" / "compile_core.py", tmp_path], env=env, check=True)
    shutil.copytree(ROOT / "proms_parallel", tmp_path / "proms_parallel", dirs_exist_ok=True)

    def checked(*words):
        return subprocess.run([sys.executable, *map(str, words)], cwd=tmp_path, env=env, capture_output=True, text=True)

    negative = "from proms_parallel.core.states import layouts; from proms_parallel.core.formula import store; "
    negative += "layouts.fastest_state(store.Store(), False).make(-1)"
    assert "IndexError" in checked("-c", negative).stderr
    done = checked(
        "-m", "pytest", "-q", "-p", "no:cacheprovider", ROOT / "tests" / "core", ROOT / "tests" / "subsolvers"
    )
    assert done.returncode == 0, done.stdout


def test_the_search_calls_min_and_max_only_as_mypyc_compiles_them():
    """With other than two arguments they go through Python's objects, which once took a quarter of `swap`'s time."""
    for path in (path for pattern in edit_core.SEARCH for path in (ROOT / compile_core.CORE).glob(f"{pattern}.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("min", "max"):
                assert len(node.args) == 2, (path.name, node.lineno)


def edited(body):
    name = "CPyDef_state___flip"
    return edit_core.edit({name: f"char {name}(void) {{\n    {body}\n}}"}, {"state": True}, False)[name]


def test_the_edit_refuses_a_module_or_c_that_it_does_not_know():
    with pytest.raises(edit_core.UnknownCode, match="module newcomer"):
        edit_core.search_modules(["states/state", "newcomer"])
    for body, why in (
        ("PyErr_SetNone(PyExc_IndexError);", "an index is checked"),
        ("CPy_XDECREF(cpy_r_x);", "a reference"),
    ):
        with pytest.raises(edit_core.UnknownCode, match=why):
            edited(body)
    with pytest.raises(edit_core.UnknownCode, match="unknown form"):
        edit_core.edit({}, {"state": True}, False)


def test_the_edit_knows_the_reference_counts_of_later_pythons():
    assert "REF" not in edited("CPy_INCREF_NO_IMM(cpy_r_x);\n    CPy_DECREF_NO_IMM(cpy_r_x);")


def test_unknown_c_gives_a_checked_build_unless_the_build_is_strict(tmp_path):
    core = tmp_path / "source" / compile_core.CORE
    core.mkdir(parents=True)
    (core / "__init__.py").touch()
    (core / "rng.py").write_text("def bits() -> int:\n    return 4\n")  # one module alone is laid out in another way
    (core / "states").mkdir()
    (core / "states" / "__init__.py").touch()
    (core / "states" / "state.py").write_text(
        "from librt.vecs import vec\nfrom mypy_extensions import i64\n\n"
        "def at(index: i64) -> i64:\n    return vec[i64]([7])[index]\n\n"
        "def first(numbers: vec[i64]) -> i64:\n    return numbers[0]\n"
    )
    forgetful = "import compile_core as c, re; c.edit_core.RANGE_CHECK = re.compile('another form'); "
    forgetful += "c.compile_core(c.Path.cwd(), c.Path.cwd() / 'source')"

    def python(code, strict):
        env = os.environ | {"PYTHONPATH": str(ROOT / "tools"), "PROMS_CHECKED_BUILD": "1", "PROMS_STRICT_BUILD": strict}
        return subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True)

    done = python(forgetful, "1")
    assert (done.returncode, "error: an index is checked in an unknown way" in done.stderr) == (1, True)
    done = python(forgetful, "0")
    assert (done.returncode, "warning: an index is checked in an unknown way" in done.stderr) == (0, True)
    assert "unknown way" in (tmp_path / compile_core.UNEDITED).read_text()
    assert python(forgetful, "0").stderr == ""  # it is kept, as its source has not changed
    (tmp_path / "proms_parallel" / "__init__.py").touch()
    start = "from proms_parallel.core.states import state; "
    done = python(start + "print(state.__file__[-3:], state.at(0)); state.at(1)", "0")
    assert (done.stdout, "IndexError" in done.stderr) == (".so 7\n", True)
    passing = "import tracemalloc as t; from librt.vecs import vec; from mypy_extensions import i64; t.start(); "
    passing += "[state.first(vec[i64]([1] * 10**5)) for _ in range(20)]; print(t.get_traced_memory()[0])"
    assert int(python(start + passing, "0").stdout) < 10**6  # it keeps none of the arrays that it is passed


def test_a_run_on_such_a_build_warns(monkeypatch):
    monkeypatch.setattr("proms_parallel.jobs.run.UNEDITED_NOTE", __file__)
    with pytest.warns(PromsWarning, match="built with its range checks"):
        solve([[1]])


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
