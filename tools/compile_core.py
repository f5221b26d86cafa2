"""Compile proms_parallel/core: python compile_core.py FOLDER. A core that FOLDER has of the same source is kept.

mypyc's C is edited (see edit_core.py), and then cut into parts that compile side by side. Each part also gets the
functions of the others that it calls, for inlining alone. What only passes arguments on, or runs once, is the glue.

PROMS_CHECKED_BUILD=1 keeps the range checks, and PROMS_SANITIZED_BUILD=1 is for tools/sanitize.
C of an unknown form is compiled unedited, with a warning; with PROMS_STRICT_BUILD=1, as in CI and for wheels,
it is an error.
"""

import contextlib
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.metadata import version
from pathlib import Path
from typing import Any

import edit_core
from edit_core import UnknownCode

ROOT = Path(__file__).resolve().parents[1]
CORE = Path("proms_parallel/core")
UNEDITED = CORE / "unedited.txt"  # says why; it is installed, since pip hides what a build prints
STAMP = "source.sha256"
IS_CHECKED = os.environ.get("PROMS_CHECKED_BUILD") == "1"
IS_SANITIZED = os.environ.get("PROMS_SANITIZED_BUILD") == "1"
IS_STRICT = os.environ.get("PROMS_STRICT_BUILD") == "1"

FUNCTION = re.compile(r"(?ms)^\S[^\n]*? \*?(CPyDef_(?!\w+___top_level__)\w+)\([^\n]*\{\n.*?^\}\n")
FOR_INLINING = "extern inline __attribute__((gnu_inline)) "
INCLUDES = '#include "__native_native.h"\n#include "__native_internal_native.h"\n'
# The modules whose loops gain from being unrolled or vectorised: `tools/bench flips`, `quadratic` and `proofs`.
AT_O3 = (
    "covers",
    "layouts",
    "state",
    "proms",
    "anneal",
    "tabu",
    "dense",
    "block",
    "semidefinite",
    "quadratic",
    "tableau",
)
PARTS = 6  # for each level of optimisation, at most
C_FLAGS = [
    "-g0",
    "-w",
    "-fno-semantic-interposition",  # lets methods be inlined within the shared library
    "-ffp-contract=off",  # fused multiply-adds would leave the interpreted core's path
]
# mypyc takes the offset of a field from a null pointer, and shifts negative numbers, as gcc and clang define it.
SANITIZERS = [
    "-fsanitize=address,undefined",
    "-fno-sanitize=null,shift-base",
    "-fno-sanitize-recover=all",
] * IS_SANITIZED


def configured(*names: str) -> list[str]:
    return [
        word for name in names for word in shlex.split(os.environ.get(name) or sysconfig.get_config_var(name) or "")
    ]


def fingerprint(sources: list[Path]) -> str:
    settings = sys.version, version("mypy"), configured("CC", "CFLAGS", "EXT_SUFFIX"), IS_CHECKED, SANITIZERS
    digest = hashlib.sha256(repr(settings).encode())
    for path in [*sources, Path(__file__), Path(edit_core.__file__)]:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def with_callees(own: list[str], functions: dict[str, str]) -> str:
    needed, waiting = set(own), list(own)
    while waiting:
        called = set(re.findall(r"CPyDef_\w+", functions[waiting.pop()])) & functions.keys() - needed
        needed |= called
        waiting += called
    # A function with versions for several processors is chosen by the loader, and so is never inlined.
    borrowed = [name for name in sorted(needed - set(own)) if edit_core.VECTORISED not in functions[name]]
    copies = [re.sub(r"(?m)^(?=\S.*CPyDef_.*\{$)", FOR_INLINING, functions[name], count=1) for name in borrowed]
    return INCLUDES + edit_core.CONVERSIONS + "".join([*copies, *(functions[name] for name in own)])


def cut_into_parts(library: Any, modules: dict[str, bool] | None) -> list[tuple[str, str]]:
    """The text of each, with its level of optimisation. `modules` is None for a build without the edits."""
    texts = [Path(source).read_text() for source in library.sources]
    generated = [text for text in texts if text.startswith(INCLUDES)]
    functions = {found[1]: found[0] for text in generated for found in FUNCTION.finditer(text)}
    glue = [FUNCTION.sub("", text) for text in generated]
    if modules is not None:
        functions = edit_core.edit(functions, modules, IS_CHECKED)
    glue = list(map(edit_core.edit_glue, glue))  # which mends a leak, and so is for every build
    parts = [("".join(glue[first::2]), "-O0" if IS_CHECKED else "-O1") for first in (0, 1)]
    parts.append(("".join(text for text in texts if not text.startswith(INCLUDES)), "-O2"))  # mypyc's run-time library
    for level in ("-O2", "-O3"):
        names = [name for name in functions if (name.split("_", 1)[1].partition("___")[0] in AT_O3) == (level == "-O3")]
        size = len(names) // PARTS + 1
        stretches = (names[first : first + size] for first in range(0, len(names), size))
        parts += [(with_callees(own, functions), "-Og" if IS_CHECKED else level) for own in stretches]
    return parts


def compile_parts(parts: list[tuple[str, str]], library: Any) -> list[str]:
    folders = [*library.include_dirs, Path(library.depends[0]).parent, sysconfig.get_path("include")]
    command = [*configured("CC", "CFLAGS", "CCSHARED"), *(f"-I{folder}" for folder in folders), "-fvisibility=hidden"]

    def compile_part(number: int) -> None:
        text, level = parts[number]
        Path(f"part{number}.c").write_text(text)
        subprocess.run(
            [*command, *C_FLAGS, *SANITIZERS, "-O0" if IS_SANITIZED else level, "-c", f"part{number}.c"], check=True
        )

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolExecutor(cores) as pool:
        longest_first = sorted(range(len(parts)), key=lambda number: -len(parts[number][0]))
        for done, future in enumerate(as_completed(pool.submit(compile_part, one) for one in longest_first), 1):
            future.result()
            end = "\r" if sys.stderr.isatty() and done < len(parts) else "\n"
            print(f"Compiling the core: {done} of {len(parts)} parts", end=end, file=sys.stderr, flush=True)
    return [f"part{number}.o" for number in range(len(parts))]


def build(is_edited: bool) -> None:
    """In the current folder, which has a copy of the core."""
    from mypyc.build import mypycify

    sources = sorted(CORE.rglob("[a-z]*.py"))
    names = (source.relative_to(CORE).with_suffix("").as_posix() for source in sources)
    modules = edit_core.search_modules(names) if is_edited else None
    library, *shims = mypycify(list(map(str, sources)), multi_file=True, group_name="proms_parallel.core.native")
    # Each module's file only hands over to the library, so one file with all their entry points serves for each.
    shim = "".join(re.sub(r".*PyInit___init__\(.*", "", Path(one.sources[0]).read_text()) for one in shims)
    try:
        *objects, shim_object = compile_parts([*cut_into_parts(library, modules), (shim, "-O0")], library)
    except subprocess.CalledProcessError:
        raise UnknownCode("the C does not compile") from None
    targets = [
        Path(*one.name.split(".")).with_suffix(sysconfig.get_config_var("EXT_SUFFIX")) for one in (library, *shims)
    ]
    for target, own in zip(targets, (objects, [shim_object]), strict=False):
        subprocess.run([*configured("LDSHARED", "LDFLAGS"), *SANITIZERS, *own, "-o", target], check=True)
    for target in targets[2:]:
        shutil.copy(targets[1], target)


def compile_core(folder: Path, root: Path = ROOT) -> None:
    """Afterwards `folder` holds the core with its extension modules, as a package."""
    wanted = fingerprint(sorted((root / CORE).rglob("*.py")))
    with contextlib.suppress(OSError):
        if (folder / STAMP).read_text() == wanted and not (IS_STRICT and (folder / UNEDITED).exists()):
            return
    print("Compiling the core: translating it to C", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory(prefix="proms-build-") as scratch, contextlib.chdir(scratch):
        shutil.copytree(root / CORE, CORE, ignore=shutil.ignore_patterns("__pycache__"))
        (CORE.parent / "__init__.py").touch()
        try:
            build(is_edited=True)
        except UnknownCode as why:
            if IS_STRICT:
                sys.exit(f"error: {why}; see tools/edit_core.py, and use the mypyc that pyproject.toml pins")
            print(f"warning: {why}; the core keeps its range checks, and searches at about half speed", file=sys.stderr)
            build(is_edited=False)
            UNEDITED.write_text(f"{why}\n")
        (folder / STAMP).unlink(missing_ok=True)
        shutil.rmtree(folder / CORE, ignore_errors=True)
        shutil.copytree(CORE, folder / CORE)
    (folder / STAMP).write_text(wanted)


if __name__ == "__main__":
    compile_core(Path(sys.argv[1]).resolve())
