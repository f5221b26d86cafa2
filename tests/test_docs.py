"""The examples in the docs and docstrings run, and the docs name what exists."""

import doctest
import os
import re
import subprocess
from dataclasses import fields
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT

import proms_parallel
from proms_parallel.api import explaining, formula, solving
from proms_parallel.display.wording import STOP_REASONS
from proms_parallel.options import Options
from proms_parallel.portfolio.lineup import ENGINE_NAMES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages_with(marker):
    return [pytest.param(page, id=page.name) for page in PAGES if marker in page.read_text()]


@pytest.mark.parametrize("module", [proms_parallel, explaining, formula, solving])
def test_docstring_examples(module):
    results = doctest.testmod(module)
    assert results.attempted and not results.failed


@pytest.mark.parametrize("page", pages_with(">>>"))
def test_python_examples(page):
    results = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert results.attempted and not results.failed


@pytest.mark.parametrize("page", pages_with("```sh\nproms-par"))
def test_command_examples(page, tmp_path):
    script = "".join(re.findall(r"```sh\n(proms-par.*?)```", page.read_text(), re.S))
    env = os.environ | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        text = (page.parent / (target or page.name)).read_text()
        assert not anchor or re.search(rf"^#+ {anchor.replace('-', '.')}$", text, re.M | re.I), anchor


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("command.md", [option.metadata["flags"][-1] for option in fields(Options) if option.metadata["help"]]),
        ("algorithms.md", ENGINE_NAMES),
        ("formats.md", STOP_REASONS),
    ],
)
def test_the_reference_is_complete(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if f"`{name}" not in text] == []
