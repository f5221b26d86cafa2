"""Compile proms_parallel/core below the current folder, in place. The build hook runs this on a copy.

The search loops index only by numbers that the clause store made, so their range checks are taken
out of the generated C. Code that touches input keeps them. PROMS_RANGE_CHECKS=1 keeps all.
"""

import os
import re
from pathlib import Path

from mypyc.build import mypycify
from setuptools import setup

SEARCH_FUNCTION = re.compile(r"^\S[^\n]*CPyDef_(?:state|layouts|engines)___[^\n]*\{\n.*?^\}", re.M | re.S)
RANGE_CHECK = re.compile(r"(\w+) = \(int64_t\)\w+\.len;\s+(\w+) = \(uint64_t\)\w+ < \(uint64_t\)\1;")
C_FLAGS = [
    "-fno-semantic-interposition",  # lets small methods be inlined within the shared library
    "-ffp-contract=off",  # fused multiply-adds would leave the interpreted core's path
    "-Wno-error",
]


def drop_range_checks(path: Path) -> None:
    checked = path.read_text()
    unchecked = SEARCH_FUNCTION.sub(lambda body: RANGE_CHECK.sub(r"\1 = 0; \2 = 1;", body[0]), checked)
    if unchecked == checked:
        raise SystemExit("found no range checks: this is not the mypyc version that pyproject.toml pins")
    path.write_text(unchecked)


def main() -> None:
    sources = sorted(str(path) for path in Path("proms_parallel/core").rglob("[a-z]*.py"))
    extensions = mypycify(sources, opt_level="3", debug_level="0", group_name="proms_parallel.core.native")
    if os.environ.get("PROMS_RANGE_CHECKS") != "1":
        drop_range_checks(next(Path("build").rglob("__native*.c")))
    for extension in extensions:
        extension.extra_compile_args = [*extension.extra_compile_args, *C_FLAGS]
    setup(name="core", packages=[], ext_modules=extensions, script_args=["-q", "build_ext", "--inplace"])


if __name__ == "__main__":
    main()
