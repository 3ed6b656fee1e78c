"""A site's TLS keys, against a Mosquitto that has a private authority and wants certificates."""

import ssl
from contextlib import contextmanager

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from tests.hamlet import write_site
from tests.servers import HOST, Mosquitto, free_port, wait_until
from wodnik import InputError, load_site
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import open_store
from wodnik.runtime.subscription import announcer, subscription
from wodnik.runtime.timetable import system_clock
from wodnik_connectors.delivery import UnavailableError

CLIENT = {"certificate_file": "twin.crt", "key_file": "twin.key"}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    root, stranger = trustme.CA(), trustme.CA()
    issuer = root.create_child_ca()
    twin = root.issue_cert("twin", common_name="twin")
    issuer.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(folder / "broker.pem")
    for name, blob in {
        "ca.crt": root.cert_pem,
        "issuer.crt": issuer.cert_pem,
        "stranger.crt": stranger.cert_pem,
        "stranger.pem": stranger.issue_cert("twin").private_key_and_cert_chain_pem,
        "twin.crt": twin.cert_chain_pems[0],
        "twin.key": twin.private_key_pem,
        "twin.pem": twin.private_key_and_cert_chain_pem,
    }.items():
        blob.write_to_path(folder / name)
    pem = root.cert_pem.bytes()
    (folder / "ca.der").write_bytes(ssl.PEM_cert_to_DER_cert(pem.decode()))
    (folder / "notepad.crt").write_bytes(b"\xef\xbb\xbf" + pem.replace(b"\n", b"\r\n"))
    (folder / "empty").touch()
    (folder / "locked.key").write_bytes(
        serialization.load_pem_private_key(twin.private_key_pem.bytes(), None).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"s3cr3t"),
        )
    )
    server = Mosquitto(folder)
    server.tls_port = free_port()
    server.settings = (
        f"listener {server.tls_port} {HOST}\ncafile {folder}/ca.crt\n"
        f"certfile {folder}/broker.pem\nkeyfile {folder}/broker.pem\n"
        "require_certificate true\nuse_identity_as_username true"
    )
    with server:
        yield server


def site_with(broker, **keys):
    keys = {"url": f"mqtts://{HOST}:{broker.tls_port}"} | keys
    settings = "[mqtt]\n" + "".join(f'{key} = "{value}"\n' for key, value in keys.items())
    sensors = "tag,quantity,element,unit\np,pressure,40,m\n"
    return load_site(write_site(broker.folder, settings=settings, sensors=sensors))


@contextmanager
def listening(site, folder, key_password=None):
    secrets = Secrets(mqtt_key_password=key_password)
    with open_store(folder) as store:
        intake, client = subscription(site, site.settings.mqtt, secrets, store, system_clock)
        client.start()
        try:
            yield intake, client
        finally:
            client.stop()


@pytest.mark.parametrize(
    "keys",
    [
        {"ca_file": "ca.crt", **CLIENT},
        {"ca_file": "ca.der", "certificate_file": "twin.pem", "version": "5"},
        {"ca_file": "notepad.crt", **CLIENT, "key_file": "locked.key"},
        {"ca_file": "issuer.crt", **CLIENT},
    ],
    ids=lambda keys: keys["ca_file"],
)
def test_readings_and_alarms_pass_with_a_client_certificate(broker, tmp_path, keys):
    site = site_with(broker, **keys)
    with listening(site, tmp_path, "s3cr3t") as (intake, client):
        wait_until(client.connected.is_set)
        broker.publish("scada/p", "41.2")
        announcer(site, Secrets(mqtt_key_password="s3cr3t")).announce("scada/p", "4", stands=False)
        wait_until(lambda: intake.accepted == 2)
    assert "u'twin'" in broker.log


def test_without_ca_file_the_system_is_trusted(broker, tmp_path, monkeypatch, caplog):
    with listening(site_with(broker, **CLIENT), tmp_path) as (_, client):
        wait_until(lambda: "not trusted" in caplog.text)
        monkeypatch.setenv("SSL_CERT_FILE", str(broker.folder / "ca.crt"))
        wait_until(client.connected.is_set)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"ca_file": "stranger.crt", **CLIENT}, "not trusted .* ca_file"),
        ({"ca_file": "ca.crt", **CLIENT, "url": "mqtts://localhost:{}"}, "hostname mismatch"),
        ({"ca_file": "ca.crt"}, "certificate_file"),
        ({"ca_file": "ca.crt", "certificate_file": "stranger.pem"}, "certificate_file"),
        ({"url": f"mqtt://{HOST}:{{}}"}, "may want mqtts://"),
    ],
)
def test_a_refusal_names_its_cure(broker, keys, cure):
    site = site_with(broker, **{key: text.format(broker.tls_port) for key, text in keys.items()})
    with pytest.raises(UnavailableError, match=cure):
        announcer(site, Secrets()).announce("a", "", stands=True)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"ca_file": "none.crt"}, "none.crt: there is no such file"),
        ({"ca_file": "twin.key"}, "twin.key: there is no certificate"),
        ({"ca_file": "empty"}, "empty: there is no certificate"),
        ({"certificate_file": "ca.der"}, "not a certificate in PEM"),
        ({"certificate_file": "twin.crt"}, "no private key"),
        ({**CLIENT, "key_file": "stranger.pem"}, "key values mismatch"),
        ({**CLIENT, "key_file": "locked.key"}, "Set WODNIK_MQTT_KEY_PASSWORD"),
        ({"key_file": "twin.key"}, "needs the certificate_file"),
        ({"ca_file": "ca.crt", "url": f"mqtt://{HOST}"}, "mqtts://"),
    ],
)
def test_files_that_cannot_work_stop_the_start(broker, keys, cause):
    with pytest.raises(InputError, match=cause):
        announcer(site_with(broker, **keys), Secrets())
