"""Compile proms_parallel/core below the current folder, in place. The build hook runs this on a copy.

Three costs are taken out of the C that mypyc generates for the search, which doubles its speed. Code
that touches input is left alone.

Range checks: the search indexes only by numbers that the clause store made. Negative indices go with them.
Tests for an error in a number from the state or the generator, which without range checks raise none.
Reference counts, in functions that only borrow objects from attributes. So a function that replaces an
array must not be called while another holds the old one in a local variable.

The loops that add a row of couplings, and tabu search's scan, are compiled for several sets of vector instructions.

With PROMS_CHECKED_BUILD=1 all three stay, and a negative index in the search is an IndexError.
A module that is in neither list below, or C of a form that the edit does not know, leaves the C as mypyc wrote it,
with a warning. With PROMS_STRICT_BUILD=1, as in CI and for wheels, it is an error.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterable
from fnmatch import fnmatch
from pathlib import Path

CORE = Path("proms_parallel/core")
UNEDITED = CORE / "unedited.txt"  # says why; it is installed, since pip hides what a build prints
SEARCH = (
    "state",
    "layouts",
    "slacks",
    "quadratic",
    "evaluation",
    "parities",
    "branch/*",
    "elimination",
    "locality",
    "engines/*",
    "lns/*",
    "sat/order",
    "sat/trail",
    "sat/learning",
    "sat/cdcl",
)
LEFT_ALONE = (
    "arrays",
    "clauses",
    "cliques",
    "numerals",
    "opb_scanner",
    "propagation",
    "recombine",
    "rng",
    "rows",
    "sat/counting",
    "scanner",
    "store",
)

FUNCTION = re.compile(r"(?ms)^\S[^\n]*? \*?CPyDef_(\w+?)___[^\n]*\{\n.*?^\}")
RANGE_CHECK = re.compile(r"(\w+) = \(int64_t\)\w+\.len;\s+(\w+) = \(uint64_t\)\w+ < \(uint64_t\)\1;")
FROM_THE_END = re.compile(
    r"(\w+) = \(int64_t\)\(\(uint64_t\)\w+ \+ \(uint64_t\)(\w+)\);\s+(\w+) = \(uint64_t\)\1 < \(uint64_t\)\2;"
)
ERROR_TEST = re.compile(r"(= CPyDef_(?:state|rng)___\w+\(.*\);\s+(?:CPy_DECREF.*\s+)?\w+ = )\w+ == -113(?:\.0)?;")
REFERENCE = re.compile(r"(?:PyObject \*|Vec\w+ )(cpy_r_\w+)")
COUNTING = re.compile(r"\b(?:CPy|VEC_\w+?)_(?:INCREF|DECREF|IncRef|DecRef)(?:_NO_IMM)?\(cpy_r_\w+\);")
BORROWED = re.compile(r"\(\(\w+ \*\)\w+\)->\w+|cpy_r_\w+|PyErr_Occurred\(\)")
# What runs once, or only passes arguments on, is a quarter of the compiler's time.
GLUE = re.compile(r"(?m)^(?=PyObject \*CPyPy_.*\{$|char CPyDef_\w+___top_level__\(void\) \{$)")
# Without this, each test for an error would make the compiler reload everything in its loop.
PURE_ERROR_TEST = "PyObject *PyErr_Occurred(void) __attribute__((pure, cold));\n"
WHOLE = "__attribute__((flatten))\n"  # compiles a function as one piece, with its helpers inside
# The loader picks the widest vector instructions that the processor has, where it can.
VECTORISED = """#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
"""
C_FLAGS = [
    "-fno-semantic-interposition",  # lets methods be inlined within the shared library
    "-ffp-contract=off",  # fused multiply-adds would leave the interpreted core's path
    "-Wno-error",
]


class UnknownCode(Exception):
    pass


def search_modules(modules: Iterable[str]) -> dict[str, bool]:
    """For each module, under its name in the C, whether it belongs to the search."""
    found: dict[str, bool] = {}
    for module in modules:
        is_search, name = any(fnmatch(module, pattern) for pattern in SEARCH), module.rpartition("/")[2]
        if is_search == (module in LEFT_ALONE):
            raise UnknownCode(f"the core's module {module} must be in one of SEARCH and LEFT_ALONE")
        if name in found:
            raise UnknownCode(f"two of the core's modules are called {name}")
        found[name] = is_search
    return found


def only_borrows(function: str) -> bool:
    references = set(REFERENCE.findall(function))
    for target, value in re.findall(r"^ +(\S.*?) = (.*);$", function, re.M):
        if target in references and not BORROWED.fullmatch(value):
            return False
        if value in references and target not in references:
            return False
    return not references & set(re.findall(r"return (\w+);", function))


def edit_function(function: str, checked: bool) -> str:
    head = function.partition("\n")[0]
    if (
        not function.count("PyExc_IndexError")
        == len(RANGE_CHECK.findall(function))
        == len(FROM_THE_END.findall(function))
    ):
        raise UnknownCode(f"an index is checked in an unknown way in {head}")
    if checked:
        return FROM_THE_END.sub(r"\1 = 0; \3 = 0;", function)
    function = ERROR_TEST.sub(r"\g<1>0;", RANGE_CHECK.sub(r"\1 = 0; \2 = 1;", function))
    if not only_borrows(function):
        return function
    function = COUNTING.sub(";", function)
    if re.search(r"\b(?!CPyTagged)\w*(?:INCREF|DECREF|IncRef|DecRef)\w*\(", function):
        raise UnknownCode(f"a reference is counted in an unknown way in {head}")
    if re.search(r"___(add_\w+_row|lowest_key)\(", head):
        return VECTORISED + function
    whole = re.search(r"___(update|step|propagate)\(", head)
    return PURE_ERROR_TEST + (WHOLE if whole else "") + function


def edit(generated: str, modules: dict[str, bool], checked: bool) -> str:
    met = set()

    def replace(found: re.Match[str]) -> str:
        if found[1] not in modules:
            raise UnknownCode(f"the generated C has a function of the unknown module {found[1]}")
        met.add(found[1])
        if modules[found[1]]:
            return edit_function(found[0], checked)
        return WHOLE + found[0] if re.match(r".*___scan\(", found[0]) else found[0]  # its checks stay

    edited = FUNCTION.sub(replace, generated)
    if met != set(modules) or edited == generated:
        raise UnknownCode("the generated C has an unknown form")
    return GLUE.sub("__attribute__((cold, noinline)) ", edited)


def build(is_edited: bool) -> None:
    from mypyc.build import mypycify
    from setuptools import setup

    sources = sorted(CORE.rglob("[a-z]*.py"))
    extensions = mypycify(
        list(map(str, sources)), opt_level="3", debug_level="0", group_name="proms_parallel.core.native"
    )
    checked, path = os.environ.get("PROMS_CHECKED_BUILD") == "1", next(Path("build").rglob("__native*.c"))
    if is_edited:
        modules = search_modules(source.relative_to(CORE).with_suffix("").as_posix() for source in sources)
        path.write_text(edit(path.read_text(), modules, checked))
    for extension in extensions:
        # The checked build is for finding faults, and compiles in a third of the time this way.
        extension.extra_compile_args = [*extension.extra_compile_args, *C_FLAGS, *(["-Og"] if checked else [])]
    try:
        setup(name="core", packages=[], ext_modules=extensions, script_args=["-q", "build_ext", "--inplace"])
    except SystemExit:
        if is_edited:
            raise UnknownCode("the edited C does not compile") from None
        raise


def main() -> None:
    try:
        build(is_edited=True)
    except UnknownCode as why:
        if os.environ.get("PROMS_STRICT_BUILD") == "1":
            sys.exit(f"error: {why}; see tools/compile_core.py, and use the mypyc that pyproject.toml pins")
        print(f"warning: {why}; the core keeps its range checks, and searches at about half speed", file=sys.stderr)
        shutil.rmtree("build")
        build(is_edited=False)
        UNEDITED.write_text(f"{why}\n")


if __name__ == "__main__":
    main()
