"""Fixtures for the tests and for the examples in docstrings."""

import os
import secrets
import signal
import socket
import tempfile
import time

import pennylane
import pytest

import pl_torus
from pl_torus.classical.numbers.tiered import disable_interpreter

disable_interpreter()  # tests/links/test_tiers.py compares it with the compiled kernels
os.environ["MPLBACKEND"] = "agg"
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts by ignoring it


@pytest.fixture(autouse=True, scope="session")
def _state_root():
    """Keep fixtures of any scope, and their subprocesses, out of the user's own job index."""
    with tempfile.TemporaryDirectory() as root, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PL_TORUS_STATE_DIR", root)
        yield root


@pytest.fixture(autouse=True)
def _state_directory(_state_root, monkeypatch):
    """Give each test and doctest an empty job index. It is created on first use."""
    monkeypatch.setenv("PL_TORUS_STATE_DIR", os.path.join(_state_root, secrets.token_hex(8)))


@pytest.fixture(autouse=True)
def _example_imports(doctest_namespace):
    doctest_namespace.update(pt=pl_torus, qml=pennylane)


@pytest.fixture
def offline(monkeypatch, tmp_path):
    """No socket connects, no pause is waited out, and a paid run is recorded in a new folder."""

    def refuse(*_):
        raise AssertionError("a test tried to open a connection")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    pauses = [0]
    monkeypatch.setattr("pl_torus.backends.clock.sleep", lambda x: pauses.append(pauses.pop() + x))
    monkeypatch.setattr("pl_torus.backends.clock.get_time", lambda: time.time() + pauses[0])
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _default_limits():
    """Let a test change the limits freely."""
    yield
    pl_torus.limits.__init__()


@pytest.fixture(params=[False, True], ids=["legacy", "graph"])
def decomposition_mode(request):
    """Run a test with graph decomposition off and on."""
    if request.param:
        pennylane.decomposition.enable_graph()
    yield
    pennylane.decomposition.disable_graph()


@pytest.fixture
def force_scalable(monkeypatch):
    """Make dense synthesis look so costly that it is never chosen."""
    from pl_torus.synthesis import dense, routine

    def forget():
        routine.expanded.cache_clear()
        routine._tally.cache_clear()

    forget()
    monkeypatch.setattr(dense.Dense, "tally", lambda *_, **__: routine.Tally(10**9, 0, 0, 0))
    yield
    forget()


@pytest.fixture
def service(offline, monkeypatch):
    """IonQ's stand-in. The tests of the other providers have their own."""
    import clouds

    return clouds.IonQ(monkeypatch)


@pytest.fixture
def planned(monkeypatch):
    """A link's sum always goes to the planner."""
    monkeypatch.setattr("pl_torus.classical.links.choice.terms_of", lambda *_: None)
    monkeypatch.setattr("pl_torus.classical.links.remembered.plan_elimination", lambda *_: None)
    monkeypatch.setattr("pl_torus.classical.links.jones_value._KERNEL_START_TIME", 10**30)
    monkeypatch.setattr("pl_torus.classical.links.closed_braids._MIN_REPEAT_COUNT", 10**30)
