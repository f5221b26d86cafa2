"""Edits of the C that mypyc generates for the search. They double its speed. Code that reads input is left alone.

- Range checks go, and negative indices with them: the search indexes only by numbers that the clause store made.
- Tests for an error in a number from the state or the generator go, as those raise none without range checks.
- Reference counts go in functions that only borrow objects from attributes. So a function that replaces an array
  must not be called while another holds the old one in a local variable.
- A large array of zeros takes memory only where it is written, so a search pays only for the part that it reaches.
- An array that Python passes in is let go again. mypyc 2.5 keeps a reference to each for ever.
- Conversions between floats and whole numbers are inlined.
- The loops that add a row of couplings, and tabu search's scan, are compiled for several sets of vector instructions.

A checked build keeps all the checks and counts, and there a negative index in the search is an IndexError.
"""

import re
from collections.abc import Iterable
from fnmatch import fnmatch

SEARCH = (
    *("branch/*", "cuts/tableau", "engines/*", "formula/evaluation", "lns/*", "simplify/*", "states/*"),
    *("sat/cdcl", "sat/learning", "sat/order", "sat/short", "sat/trail"),
    *("structure/gates", "structure/locality", "structure/ordering", "structure/parities"),
)
LEFT_ALONE = (
    *("arrays", "checking/*", "cuts/rounding", "cuts/sums", "formula/clauses", "formula/rows", "formula/store"),
    *("reading/*", "rng", "sat/counting", "sat/tracing", "structure/cliques", "structure/components"),
)

RANGE_CHECK = re.compile(r"(\w+) = \(int64_t\)\w+\.len;\s+(\w+) = \(uint64_t\)\w+ < \(uint64_t\)\1;")
FROM_THE_END = re.compile(
    r"(\w+) = \(int64_t\)\(\(uint64_t\)\w+ \+ \(uint64_t\)(\w+)\);\s+(\w+) = \(uint64_t\)\1 < \(uint64_t\)\2;"
)
ERROR_TEST = re.compile(r"(= CPyDef_(?:state|rng)___\w+\(.*\);\s+(?:CPy_DECREF.*\s+)?\w+ = )\w+ == -113(?:\.0)?;")
REFERENCE = re.compile(r"(?:PyObject \*|Vec\w+ )(cpy_r_\w+)")
COUNTING = re.compile(r"\b(?:CPy|VEC_\w+?)_(?:INCREF|DECREF|IncRef|DecRef)(?:_NO_IMM)?\(cpy_r_\w+\);")
BORROWED = re.compile(r"\(\(\w+ \*\)\w+\)->\w+|cpy_r_\w+|PyErr_Occurred\(\)")
# Without this, each test for an error would make the compiler reload everything in its loop.
PURE_ERROR_TEST = "PyObject *PyErr_Occurred(void) __attribute__((pure, cold));\n"
WHOLE = "__attribute__((flatten))\n"  # compiles a function as one piece, with its helpers inside
# The loader picks the widest vector instructions that the processor has, where it can.
VECTORISED = """#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
"""
# For the head of each part. They do what the functions of the same names do, and so suit every build.
CONVERSIONS = """#define CPyFloat_FromTagged(x) \\
    (likely(CPyTagged_CheckShort(x)) ? (double)CPyTagged_ShortAsSsize_t(x) : CPyFloat_FromTagged(x))
#define CPyTagged_FromFloat(x) (likely(fabs(x) < 4e18) ? (CPyTagged)(Py_ssize_t)(x) << 1 : CPyTagged_FromFloat(x))
"""
UNBOXED_ARGUMENT = re.compile(r"\b(arg_\w+|tmp) = Vec(\w+)Api\.unbox\((?:obj_\w+|value)\);")
ZEROED = re.compile(r"Vec(\w+) CPyDef_arrays___(?:uint8s|int32s|int64s|floats)\(int64_t cpy_r_length\) \{\n")
# librt would write every zero. Linux gives zeros for nothing in the pages that are handed back to it.
LAZY_ZEROS = """#ifdef __linux__
    if (cpy_r_length >= 1 << 17 && cpy_r_length < 1LL << 40) {
        extern int madvise(void *, size_t, int);
        VecKIND made = VecKINDApi.alloc(1, 1);
        if (made.len < 0) return made;
        VecKINDBufObject *buffer = (void *)((char *)made.items - offsetof(VecKINDBufObject, items));
        PyTypeObject *type = Py_TYPE(buffer);
        Py_DECREF(buffer);
        if (!(buffer = PyObject_NewVar(VecKINDBufObject, type, cpy_r_length))) return (VecKIND){.len = -1};
        char *first = (char *)buffer->items, *end = (char *)(buffer->items + cpy_r_length);
        char *low = first + (-(size_t)first & 0xFFFF), *high = end - ((size_t)end & 0xFFFF);
        if (madvise(low, high - low, 4 /* MADV_DONTNEED */)) high = low;
        memset(first, 0, low - first);
        memset(high, 0, end - high);
        return (VecKIND){.len = cpy_r_length, .items = buffer->items};
    }
#endif
"""


class UnknownCode(Exception):
    pass


def search_modules(modules: Iterable[str]) -> dict[str, bool]:
    """For each module, under its name in the C, whether it belongs to the search."""
    found: dict[str, bool] = {}
    for module in modules:
        is_search, name = any(fnmatch(module, pattern) for pattern in SEARCH), module.rpartition("/")[2]
        if is_search == any(fnmatch(module, pattern) for pattern in LEFT_ALONE):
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


def edit_other(name: str, function: str) -> str:
    """Of a module outside the search."""
    lazy = ZEROED.sub(lambda head: head[0] + LAZY_ZEROS.replace("KIND", head[1]), function)
    return WHOLE * name.endswith("___scan") + lazy


def edit_glue(glue: str) -> str:
    """The caller's object keeps its array alive during a call, and what stores the array counts its own reference."""
    return UNBOXED_ARGUMENT.sub(lambda found: f"{found[0]} VEC_{found[2].upper()}_DECREF({found[1]});", glue)


def edit(functions: dict[str, str], modules: dict[str, bool], checked: bool) -> dict[str, str]:
    """The functions come by their names in the C, which begin with their modules'."""
    owners = {name: name.removeprefix("CPyDef_").partition("___")[0] for name in functions}
    if set(owners.values()) != set(modules):
        raise UnknownCode("the generated C has an unknown form")
    return {
        name: edit_function(text, checked) if modules[owners[name]] else edit_other(name, text)
        for name, text in functions.items()
    }
