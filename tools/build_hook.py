"""Hatchling hook: compile the core, or take it from the folder that PROMS_CORE_CACHE names, and put it in the wheel.

The tree stays free of extension modules, where a stale one would shadow edited source.
"""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ADVICE = """
proms-parallel compiles its search core, and {missing}.
  Debian, Ubuntu:  apt install gcc python3-dev
  Fedora, RHEL:    dnf install gcc python3-devel
  macOS:           xcode-select --install
Or install a binary wheel, built elsewhere with tools/wheel.
"""


def require_toolchain() -> None:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    if not shutil.which(compiler):
        raise SystemExit(ADVICE.format(missing=f"the C compiler '{compiler}' was not found"))
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise SystemExit(ADVICE.format(missing="Python's C headers were not found"))


class CompileCore(BuildHookInterface):  # type: ignore[misc, type-arg, unused-ignore]
    scratch: Path | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        require_toolchain()
        kept = os.environ.get("PROMS_CORE_CACHE")
        self.scratch = None if kept else Path(tempfile.mkdtemp(prefix="proms-build-"))
        folder = Path(kept or str(self.scratch))
        subprocess.run([sys.executable, Path(self.root, "tools", "compile_core.py"), folder], check=True)
        for built in [*folder.rglob("*.so"), *folder.rglob("unedited.txt")]:
            build_data["force_include"][str(built)] = str(built.relative_to(folder))
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self.scratch:
            shutil.rmtree(self.scratch)
