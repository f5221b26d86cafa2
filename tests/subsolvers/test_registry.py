"""A new subsolver is one file, an entry in the catalogue, and one in the line-up."""

import re
import subprocess
import sys

TOY = """
import numpy as np
from proms_parallel.core.formula.evaluation import soft_cost
from proms_parallel.model.arrays import for_core
from proms_parallel.portfolio import catalogue, lineup, roles
from proms_parallel.subsolvers.protocol import Configuration
from proms_parallel.subsolvers.protocol import Outcome
from proms_parallel.subsolvers.protocol import Subsolver

class Optimist(Subsolver):
    @staticmethod
    def memory(features):
        return features.variables

    def advance(self, turn):
        model = np.ones(self.store.variables + 1, np.uint8)
        self.exchange.offer(soft_cost(self.store, for_core(model)), model)
        return Outcome(1e-6, finished=True)

listed, entry = roles.catalogue, Configuration("all-true", "optimist", Optimist)
roles.catalogue = lambda *arguments: listed(*arguments) | {"all-true": entry}
catalogue.COLUMNS["all-true"] = len(catalogue.COLUMNS)
planned = roles.plan_for
roles.plan_for = lambda formula, engine, group: lineup.Plan(
    {"all-true": 5.0, **(planned(formula, engine, group).improvers if engine == "auto" else {})}
)
lineup.ENGINE_NAMES.append("optimist")
"""


def test_a_toy_subsolver_reaches_the_help_the_line_up_and_the_answer(cnf):
    cnf.with_name("toy.py").write_text(TOY)

    def command(*words):
        program = "import toy; from proms_parallel.cli import main; main()"
        done = subprocess.run([sys.executable, "-c", program, *words], cwd=cnf.parent, capture_output=True, text=True)
        return done.stdout + done.stderr

    assert "optimist" in command("--help")
    assert re.search(r"all-true 8\d%", command("info", cnf.name, "-j1"))
    answer = command(cnf.name, "-j1", "--engine=optimist")
    assert f"v {'1' * 150}\n" in answer
    assert "found by worker 0 (optimist)" in answer
