"""Compile proms_parallel/core below the current folder, in place. The build hook runs this on a copy.

Three costs are taken out of the C that mypyc generates for the search, which doubles its speed. Code
that touches input is left alone, and so is everything with PROMS_CHECKED_BUILD=1.

Range checks: the search indexes only by numbers that the clause store made.
Tests for an error in a number from the state or the generator, which without range checks raise none.
Reference counts, in functions that only borrow objects from attributes: states and engines bind
their arrays when they are made, so nothing that is borrowed can be freed during a call.
"""

import os
import re
from pathlib import Path

from mypyc.build import mypycify
from setuptools import setup

RANGE_CHECK = re.compile(r"(\w+) = \(int64_t\)\w+\.len;\s+(\w+) = \(uint64_t\)\w+ < \(uint64_t\)\1;")
ERROR_TEST = re.compile(r"(= CPyDef_(?:state|rng)___\w+\(.*\);\s+(?:CPy_DECREF.*\s+)?\w+ = )\w+ == -113(?:\.0)?;")
REFERENCE = re.compile(r"(?:PyObject \*|Vec\w+ )(cpy_r_\w+)")
COUNTING = re.compile(r"\b(?:CPy|VEC_\w+?)_(?:INCREF|DECREF|IncRef|DecRef)\(cpy_r_\w+\);")
BORROWED = re.compile(r"\(\(\w+ \*\)\w+\)->\w+|cpy_r_\w+|PyErr_Occurred\(\)")
# Without this, each test for an error would make the compiler reload everything in its loop.
PURE_ERROR_TEST = "PyObject *PyErr_Occurred(void) __attribute__((pure, cold));\n"
C_FLAGS = [
    "-fno-semantic-interposition",  # lets methods be inlined within the shared library
    "-ffp-contract=off",  # fused multiply-adds would leave the interpreted core's path
    "-Wno-error",
]


def only_borrows(function: str) -> bool:
    references = set(REFERENCE.findall(function))
    for target, value in re.findall(r"^ +(\S.*?) = (.*);$", function, re.M):
        if target in references and not BORROWED.fullmatch(value):
            return False
        if value in references and target not in references:
            return False
    return not references & set(re.findall(r"return (\w+);", function))


def streamline(found: re.Match[str]) -> str:
    function = ERROR_TEST.sub(r"\g<1>0;", RANGE_CHECK.sub(r"\1 = 0; \2 = 1;", found[0]))
    if not only_borrows(function):
        return function
    # A flip and a step are each compiled as one piece, with their helpers inside.
    whole = re.search(r"___(update|step)\(", function.partition("\n")[0])
    return PURE_ERROR_TEST + ("__attribute__((flatten))\n" if whole else "") + COUNTING.sub(";", function)


def streamline_search(path: Path) -> None:
    core = Path("proms_parallel/core")
    modules = "|".join(["state", "layouts", *(engine.stem for engine in core.glob("engines/[a-z]*.py"))])
    generated = path.read_text()
    edited = re.sub(rf"(?ms)^\S[^\n]*CPyDef_(?:{modules})___[^\n]*\{{\n.*?^\}}", streamline, generated)
    if edited == generated:
        raise SystemExit("the generated C has an unknown form: use the mypyc that pyproject.toml pins")
    path.write_text(edited)


def main() -> None:
    sources = sorted(str(path) for path in Path("proms_parallel/core").rglob("[a-z]*.py"))
    extensions = mypycify(sources, opt_level="3", debug_level="0", group_name="proms_parallel.core.native")
    if os.environ.get("PROMS_CHECKED_BUILD") != "1":
        streamline_search(next(Path("build").rglob("__native*.c")))
    for extension in extensions:
        extension.extra_compile_args = [*extension.extra_compile_args, *C_FLAGS]
    setup(name="core", packages=[], ext_modules=extensions, script_args=["-q", "build_ext", "--inplace"])


if __name__ == "__main__":
    main()
