"""Starts brokers for tests and benchmarks on free loopback ports: real Mosquitto, or else the embedded one."""

import asyncio
import contextlib
import getpass
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
import uuid
from pathlib import Path

import pytest

MOSQUITTO = shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
RABBITMQ = os.environ.get("RABBITMQ_SERVER") or shutil.which("rabbitmq-server")
OPEN_TO_ALL = "allow_anonymous true\nmax_queued_messages 1000000\nset_tcp_nodelay true"

needs_mosquitto = pytest.mark.skipif(MOSQUITTO is None, reason="needs Mosquitto (apt-get install mosquitto)")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Mosquitto:
    """Runs a Mosquitto for the tests. `config` follows its `listener` line, and may be changed before a `start`."""

    def __init__(self, folder, config=OPEN_TO_ALL):
        self.folder = folder
        self.config = config
        self.port = free_port()
        self.process = None

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    def start(self):
        path, log = (self.folder / f"mosquitto-{self.port}.{ending}" for ending in ("conf", "log"))
        # Started by root it would become another user, who cannot read the test's folder.
        path.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{self.config}\n")
        with log.open("ab") as output:
            self.process = subprocess.Popen([MOSQUITTO, "-c", path], stdout=output, stderr=output)
        deadline = time.monotonic() + 60
        while self.process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port), timeout=1):
                return self
            time.sleep(0.01)
        self.stop()
        raise RuntimeError(f"Mosquitto did not start:\n{log.read_text()}")

    def reload(self):
        """Have it read its ACL again, and keep its clients."""
        self.process.send_signal(signal.SIGHUP)

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()
            self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


@pytest.fixture(scope="session")
def rabbitmq_url(tmp_path_factory):
    """Start a RabbitMQ with only its MQTT plugin, and leave no Erlang port mapper running afterwards."""
    if RABBITMQ is None:
        pytest.skip("needs RabbitMQ (conda-forge's rabbitmq-server): put it on the PATH, or set RABBITMQ_SERVER")
    folder, port, mapper_port = tmp_path_factory.mktemp("rabbitmq"), free_port(), str(free_port())
    (folder / "plugins").write_text("[rabbitmq_mqtt].")
    (folder / "rabbitmq.conf").write_text(
        f"listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{port}\ndistribution.listener.interface = 127.0.0.1\n"
    )
    path = os.pathsep.join([str(Path(RABBITMQ).parent), os.environ["PATH"]])
    env = os.environ | {
        "PATH": path,
        "HOME": str(folder),
        "ERL_EPMD_PORT": mapper_port,
        "ERL_EPMD_ADDRESS": "127.0.0.1",
        "RABBITMQ_NODENAME": f"test{port}@localhost",
        "RABBITMQ_DIST_PORT": str(free_port()),
        "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
        "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
        "RABBITMQ_MNESIA_BASE": str(folder / "data"),
        "RABBITMQ_LOG_BASE": str(folder),
        "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none",
    }
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "output").open("wb"))
        for command in (shutil.which("epmd", path=path), RABBITMQ):
            process = subprocess.Popen([command], env=env, stdout=log, stderr=log, start_new_session=True)
            stack.callback(process.wait)
            stack.callback(os.killpg, process.pid, signal.SIGKILL)
        deadline = time.monotonic() + 240
        while "completed with" not in (output := (folder / "output").read_text()):
            assert time.monotonic() < deadline and "BOOT FAILED" not in output, f"RabbitMQ did not start:\n{output}"
            time.sleep(0.1)
        yield f"mqtt://127.0.0.1:{port}"


@contextlib.contextmanager
def embedded_in_a_thread():
    from retakt.daemon.broker.embedded import embedded_broker

    loop, broker = asyncio.new_event_loop(), embedded_broker()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield asyncio.run_coroutine_threadsafe(broker.__aenter__(), loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(broker.__aexit__(None, None, None), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()


@pytest.fixture(scope="session")
def broker_url(tmp_path_factory):
    """Start one broker for the whole run. Tests must keep to topics of their own, such as those below `prefix`."""
    if MOSQUITTO is None:
        with embedded_in_a_thread() as url:
            yield url
    else:
        with Mosquitto(tmp_path_factory.mktemp("broker")) as broker:
            yield broker.url


@pytest.fixture
def prefix():
    return f"test/{uuid.uuid4().hex}"


@pytest.fixture
def mosquitto(tmp_path):
    """Provide a Mosquitto for this test alone, which the test must start."""
    if MOSQUITTO is None:
        pytest.skip(needs_mosquitto.kwargs["reason"])
    broker = Mosquitto(tmp_path)
    yield broker
    broker.stop()
