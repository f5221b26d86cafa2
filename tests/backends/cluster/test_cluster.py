"""A real Dask scheduler and real workers, on loopback."""

import contextlib
import datetime
import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import distributed
import pytest
from helpers import (
    checked_cost,
    descendants_running,
    is_alive,
    random_clauses,
    run,
    started,
    to_formula,
    wait_for,
    wait_until_gone,
)
from models import SIZES, LinearModel
from terminal import on_terminal

from proms_parallel import ClusterError, PromsWarning, solve
from proms_parallel.backends.cluster import client as client_module
from proms_parallel.exchange.exchange import ProvedBound
from proms_parallel.model import version

DASK = [str(Path(sys.executable).with_name("dask"))]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster(contextlib.ExitStack):
    def __init__(self, folder, protocol="tcp", env=None):
        super().__init__()
        self.folder, self.env, port = folder, env, free_port()
        self.address = f"{protocol}://127.0.0.1:{port}"
        self.options = [
            "--host=127.0.0.1",
            f"--protocol={protocol}",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ]
        self.scheduler = self.start("scheduler", f"--port={port}", ready="Scheduler at")

    def start(self, *words, ready):
        log = self.folder / f"{os.urandom(4).hex()}.log"
        with open(log, "w") as file:
            options = {"stdout": file, "stderr": file, "cwd": self.folder, "env": self.env}
            process = self.enter_context(started(*words, *self.options, program=DASK, **options))
        wait_for(lambda: ready in log.read_text(), 60)
        return process

    def add_node(self, *words):
        return self.start("worker", self.address, "--nthreads=1", *words, ready="Registered to")


def processes_of(node):
    """The host process on a node, and its workers."""
    return descendants_running("hosted import", node)


def at_work(*nodes):
    return [
        process
        for node in nodes
        for process in wait_for(lambda n=node: len(processes_of(n)) > 1 and processes_of(n), 40)
    ]


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("pair")) as cluster:
        cluster.nodes = [cluster.add_node(), cluster.add_node()]
        yield cluster


@pytest.fixture
def empty(tmp_path):
    with Cluster(tmp_path) as cluster:
        yield cluster


def test_a_normal_run(pair, cnf, clauses):
    done = run(cnf, "--scheduler", pair.address, "-j2", "--max-flips=50000", "--json", cnf.with_name("report"))
    report = json.loads(cnf.with_name("report").read_text())
    assert (done.returncode, "warning" in done.stderr) == (0, False)
    assert checked_cost(clauses, done.stdout) == min(worker["best_cost"] for worker in report["workers"])
    assert [len({worker[key] for worker in report["workers"]}) for key in ("node", "seed")] == [2, 4]


def test_the_calls_of_a_run_do_not_fill_dasks_logs(pair, cnf, monkeypatch):
    def lines():
        return sum(len(log.read_text().splitlines()) for log in pair.folder.glob("*.log"))

    before, calls, poll = lines(), [], client_module.poll_node
    monkeypatch.setattr(client_module, "poll_node", lambda *arguments: calls.append(1) or poll(*arguments))
    solve(cnf, scheduler=pair.address, stop=SimpleNamespace(is_set=lambda: len(calls) > 25))
    assert lines() - before < 16


def test_a_proof_or_a_target_stops_all_nodes_and_the_callers_client_stays_open(pair, cnf):
    with distributed.Client(pair.address) as client:
        formula = to_formula(random_clauses(20, 100, weights=(None, 1, 2)))
        assert solve(formula, scheduler=client).status == "optimum"
        assert solve(cnf, scheduler=client, target=90).stop_reason == "target"
        assert client.submit(abs, -1).result() == 1
    assert wait_for(lambda: not any(map(processes_of, pair.nodes)))


def test_the_facts_of_a_proof_cross_between_nodes(pair, monkeypatch):
    passed_on, poll = [], client_module.poll_node

    async def listen(client, address, run_id, order):
        passed_on.extend(order.facts)
        return await poll(client, address, run_id, order)

    monkeypatch.setattr(client_module, "poll_node", listen)
    formula = to_formula(random_clauses(150, 1500))  # whose proof does not end
    stop = SimpleNamespace(is_set=lambda: len({fact.searcher for fact in passed_on}) == 2)
    assert solve(formula, scheduler=pair.address, engine="branch", stop=stop).stop_reason == "stopped"


def test_nodes_get_a_presolved_problem_with_rows(pair):
    for seed in range(3):
        model = LinearModel(seed, SIZES["small"])
        assert solve(model.formula(), scheduler=pair.address, time=60).cost == next(iter(model.costs()), None)


def test_a_proof_outlives_a_lost_node(empty, monkeypatch):
    """The only node is killed as soon as it holds a cube, and before the client hears any more of it."""
    first, poll, later = empty.add_node("--no-nanny"), client_module.poll_node, []

    async def kill_at_the_first_fact(client, address, run_id, order):
        update = await poll(client, address, run_id, order)
        if update and update.facts and not later:
            first.kill()
            later.append(empty.add_node())
            return update._replace(facts=update.facts[:1], bound=ProvedBound(), ended=None)
        return update

    monkeypatch.setattr(client_module, "poll_node", kill_at_the_first_fact)
    formula = to_formula(random_clauses(50, 500))
    with pytest.warns(PromsWarning, match="lost; what it had reported is kept"):
        result = solve(formula, scheduler=empty.address, engine="branch")
    assert (result.status, result.cost) == ("optimum", solve(formula, engine="branch", jobs=1).cost)


def test_the_display_has_a_row_for_each_node_and_ctrl_c_stops_them(pair, cnf):
    with on_terminal(cnf, "--scheduler", pair.address) as terminal:
        processes = at_work(*pair.nodes)
        wait_for(lambda: terminal.text().count("searching 1 worker  best ") == 2)
        terminal.wait_for("found by")
        terminal.type(b"\x03")
        assert "s SATISFIABLE" in terminal.finish()
        wait_until_gone(processes)


def test_when_the_client_dies_the_nodes_stop(pair, cnf):
    with started(cnf, "--scheduler", pair.address) as client:
        processes = at_work(*pair.nodes)
        client.kill()
        wait_until_gone(processes)
    assert all(map(is_alive, pair.nodes))


def test_a_late_node_gets_work_and_a_dead_one_loses_nothing(empty, cnf, clauses):
    first, saved = empty.add_node("--no-nanny"), cnf.with_name("best")
    with started(cnf, "--scheduler", empty.address, "-o", saved, "--json", cnf.with_name("report")) as client:
        processes = at_work(first)
        cost = checked_cost(clauses, wait_for(lambda: saved.exists() and saved.read_text()))
        first.kill()
        wait_until_gone(processes)
        at_work(empty.add_node())
        wait_for(
            lambda: sum(one["flips"] > 0 for one in json.loads(cnf.with_name("report").read_text())["workers"]) == 2
        )
        client.terminate()
        output, log = client.communicate(timeout=60)
    report = json.loads(cnf.with_name("report").read_text())
    assert "lost; what it had reported is kept" in log
    assert checked_cost(clauses, output) <= cost
    assert (report["stop_reason"], [worker["flips"] > 0 for worker in report["workers"]]) == ("signal", [True, True])


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
def test_when_the_scheduler_dies_the_client_prints_its_best(empty, cnf, clauses, number):
    node, saved = empty.add_node(), cnf.with_name("best")
    with started(cnf, "--scheduler", empty.address, "-o", saved) as client:
        processes = at_work(node)
        wait_for(saved.exists)
        empty.scheduler.send_signal(number)
        output, log = client.communicate(timeout=60)
    assert (client.returncode, "Traceback" in log) == (0, False)
    assert "the Dask scheduler was lost" in log
    assert checked_cost(clauses, output) < 100
    wait_until_gone(processes)


def test_dask_is_muted_until_a_slow_client_has_closed_and_no_longer(pair, cnf, monkeypatch):
    logger, close, may_close = logging.getLogger("distributed.client"), distributed.Client.close, threading.Event()

    def close_slowly(client, **options):
        if client.status == "running":  # the finaliser of an earlier one calls this too
            may_close.wait(20)
        close(client, **options)

    monkeypatch.setattr(distributed.Client, "close", close_slowly)
    for _ in range(2):
        solve(cnf, scheduler=pair.address, max_flips=100)
        assert not logger.isEnabledFor(logging.ERROR)
    may_close.set()
    wait_for(lambda: logger.isEnabledFor(logging.ERROR))


def test_an_empty_cluster_and_another_version_are_refused(empty, cnf):
    with pytest.raises(ClusterError, match="has no workers"):
        solve(cnf, scheduler=empty.address)
    empty.add_node("--preload", "import proms_parallel.model.version as v; v.__version__ = '0.0.1'")
    with pytest.raises(ClusterError, match=r"has proms-parallel version 0\.0\.1"):
        solve(cnf, scheduler=empty.address)


def test_another_build_of_the_same_version_is_refused(pair, cnf, monkeypatch, tmp_path):
    shutil.copytree(
        Path(version.__file__).parents[1], tmp_path / "copy", ignore=shutil.ignore_patterns("*.so", "*.pyc")
    )
    with open(tmp_path / "copy" / "presolve" / "problem.py", "a") as file:
        file.write("# edited\n")
    monkeypatch.setattr(version, "__file__", str(tmp_path / "copy" / "model" / "version.py"))
    monkeypatch.setattr("proms_parallel.backends.cluster.client._own_build", version.build_name)
    with pytest.raises(ClusterError, match=rf"version {version.__version__}\+\w+, but this is {version.__version__}\+"):
        solve(cnf, scheduler=pair.address)


def test_an_unreachable_scheduler_and_a_missing_extra(cnf):
    done = run(cnf, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert done.stderr.startswith("error: cannot reach the Dask scheduler")
    without = "import sys; sys.modules['distributed'] = None; from proms_parallel.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", without, cnf, "--scheduler=tcp://127.0.0.1:1"]
    done = subprocess.run(command, cwd=cnf.parent, capture_output=True, text=True)
    assert (done.returncode, ".[cluster]" in done.stderr) == (1, True)


def self_signed(path):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(days=1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day).sign(
        key, hashes.SHA256()
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(secret + certificate.public_bytes(pem))
    return str(path)


def test_dasks_tls_configuration_is_honoured(tmp_path, cnf, clauses):
    keys = ("CA_FILE", "SCHEDULER__CERT", "WORKER__CERT", "CLIENT__CERT")
    env = os.environ | dict.fromkeys(
        (f"DASK_DISTRIBUTED__COMM__TLS__{key}" for key in keys), self_signed(tmp_path / "pem")
    )
    with Cluster(tmp_path, "tls", env) as cluster:
        cluster.add_node()
        words = (cnf, "--scheduler", cluster.address, "--max-flips=1000")
        assert checked_cost(clauses, run(*words, env=env).stdout) < 100
        assert run(*words).returncode == 1
