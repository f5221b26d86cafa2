"""Hatchling hook: compile the core in a temporary copy and put the result in the wheel.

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
        root = Path(self.root)
        self.scratch = Path(tempfile.mkdtemp(prefix="proms-build-"))
        core = Path("proms_parallel", "core")
        shutil.copytree(root / core, self.scratch / core)
        (self.scratch / "proms_parallel" / "__init__.py").touch()
        subprocess.run([sys.executable, root / "tools" / "compile_core.py"], cwd=self.scratch, check=True)
        for built in [*(self.scratch / core).rglob("*.so"), *(self.scratch / core).glob("*.txt")]:
            build_data["force_include"][str(built)] = str(built.relative_to(self.scratch))
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self.scratch:
            shutil.rmtree(self.scratch)
