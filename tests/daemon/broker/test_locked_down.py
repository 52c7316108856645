"""Tests TLS, client certificates, logins and the shipped ACL against Mosquitto."""

import asyncio
import shutil
import socket
import ssl
import subprocess

import pytest

from retakt.daemon.broker.client import BrokerError
from retakt.daemon.broker.mqtt import connect
from retakt.daemon.settings.values import BrokerSettings
from retakt.shop.errors import InputError
from tests.daemon.harness import arrival, orders_in, until
from tests.support import ROOT

PASSWORD = "correct horse % battery"

pytestmark = pytest.mark.skipif(
    not (shutil.which("openssl") and shutil.which("mosquitto_passwd")), reason="needs openssl and mosquitto_passwd"
)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def make(name, *options):
        new_key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", f"{name}.key"]
        command = ["openssl", "req", "-x509", *new_key, "-out", f"{name}.pem", "-subj", f"/CN={name}", *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    for authority in ("ca", "other-ca"):
        make(authority, "-addext", "keyUsage=keyCertSign")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    make("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    make("elsewhere", *signed, "-addext", "subjectAltName=DNS:elsewhere.invalid")
    make("retakt", *signed)
    return folder


def tls(keys, certificate="broker"):
    return f"cafile {keys}/ca.pem\ncertfile {keys}/{certificate}.pem\nkeyfile {keys}/{certificate}.key\n"


def logins(folder):
    (folder / "passwords").touch()
    for user in ("retakt", "mes", "screen"):
        subprocess.run(["mosquitto_passwd", "-b", folder / "passwords", user, PASSWORD], check=True)
    return f"allow_anonymous false\npassword_file {folder}/passwords\n"


def refusal(**settings):
    async def attempt():
        async with connect(BrokerSettings(**settings)):
            pass

    with pytest.raises((BrokerError, InputError)) as refused:
        asyncio.run(attempt())
    return str(refused.value)


def test_tls_with_a_private_authority_and_a_client_certificate(own_site, mosquitto, keys):
    mosquitto.config = tls(keys) + "require_certificate true\nuse_identity_as_username true"
    url = mosquitto.start().url.replace("mqtt:", "mqtts:")
    ca, certificate, key = (str(keys / name) for name in ("ca.pem", "retakt.pem", "retakt.key"))
    own_site.embedded(broker__url=url, broker__ca_file=ca, broker__cert_file=certificate, broker__key_file=key).online()
    peer = own_site.peer(tls={"ca_certs": ca, "certfile": certificate, "keyfile": key})
    assert "E" in orders_in(peer.ask(arrival("E")))

    assert "client certificate" in refusal(url=url, ca_file=ca)
    assert "`ca_file`" in refusal(url=url, ca_file=str(keys / "other-ca.pem"), cert_file=certificate, key_file=key)
    assert "mqtts://" in refusal(url=mosquitto.url)
    assert "missing.pem" in refusal(url=url, ca_file=str(keys / "missing.pem"))
    assert "ca.key" in refusal(url=url, ca_file=ca, cert_file=certificate, key_file=str(keys / "ca.key"))


def test_certificates_by_mosquittos_recipe_pass_under_the_defaults_of_python_3_13(mosquitto, tmp_path, monkeypatch):
    """The recipe gives the authority no key usage, and the broker's certificate no extensions."""
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for command in (
        f"req -new -x509 -extensions v3_ca {new_key} -keyout ca.key -out ca.pem -subj /CN=ca",
        f"req -new {new_key} -keyout broker.key -out broker.csr -subj /CN=localhost",
        "x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out broker.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    mosquitto.config = tls(tmp_path) + "allow_anonymous true"
    settings = BrokerSettings(url=f"mqtts://localhost:{mosquitto.start().port}", ca_file=str(tmp_path / "ca.pem"))
    usual = ssl.create_default_context

    def strict(**options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    with socket.create_connection(("127.0.0.1", mosquitto.port)) as plain, pytest.raises(ssl.SSLCertVerificationError):
        strict(cafile=settings.ca_file).wrap_socket(plain, server_hostname="localhost")
    monkeypatch.setattr(ssl, "create_default_context", strict)

    async def attempt():
        async with connect(settings) as client:
            await client.publish("anything", b"")

    asyncio.run(attempt())


def test_a_certificate_for_another_host_is_refused(mosquitto, keys):
    mosquitto.config = tls(keys, "elsewhere") + "allow_anonymous true"
    url = mosquitto.start().url.replace("mqtt:", "mqtts:")
    assert "for this host name" in refusal(url=url, ca_file=str(keys / "ca.pem"))


def test_a_wrong_password_is_named_never_shown_and_can_be_mended(own_site, mosquitto, tmp_path):
    mosquitto.config = logins(tmp_path)
    mosquitto.start()
    credential = tmp_path / "broker-password"
    credential.write_text("wrong-secret\n")
    daemon = own_site.process(
        "--broker-username", "retakt", "--log-level", "debug", env={"CREDENTIALS_DIRECTORY": str(tmp_path)}
    )
    daemon.await_log("refused the login of 'retakt': wrong user name or password")
    unhealthy = daemon.get("/healthz")
    credential.write_text(f"{PASSWORD}\n")
    daemon.online()
    shown = daemon.log + daemon.get("/metrics")[1] + unhealthy[1]
    assert unhealthy[0] == 503
    assert "wrong-secret" not in shown
    assert "horse" not in shown

    assert "wants a login" in refusal(url=mosquitto.url)
    in_the_url = refusal(url=mosquitto.url.replace("//", "//retakt:url-secret@"))
    assert "wrong user name or password" in in_the_url
    assert "url-secret" not in in_the_url


def test_the_shipped_acl_allows_what_is_needed_and_no_more(own_site, mosquitto, tmp_path):
    mosquitto.config = logins(tmp_path) + f"acl_file {ROOT}/config/mosquitto.acl"
    mosquitto.start()
    (tmp_path / "password").write_text(PASSWORD)
    mes, screen = (own_site.peer(login=(user, PASSWORD)) for user in ("mes", "screen"))
    daemon = own_site.embedded(broker__username="retakt", broker__password_file=tmp_path / "password").online()

    screen.send(arrival("X"))
    mes.client.publish(mes.topics.schedule, b'{"version": 999}', qos=1).wait_for_publish()
    mes.send(b"nonsense")
    final = mes.ask(arrival("E"))

    assert orders_in(final) == set("ABCDE")
    assert len(mes.rejected) == 1
    assert 999 not in [schedule["version"] for schedule in mes.schedules]
    until(lambda: len(screen.queues) == 3)
    assert (screen.schedules, mes.queues) == ([], {})
    daemon.end()
    screen.await_status("offline")
