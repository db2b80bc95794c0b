import datetime
import ipaddress
import ssl
import subprocess
import sys
import urllib.error
import urllib.request

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from scalix_api import AccessError, Client, InputError, Site, Status, UnavailableError, connection, health
from scalix_api.endpoint import Endpoint
from scalix_core.rpc.access import Tokens
from scalix_core.rpc.server import ServerSettings
from tests.serving import clip, room_depth
from tests.serving.processes import SCALIX, Service, clean_environment

FRAME = clip.frames(0, 1)[0]


@pytest.fixture
def certificate(tmp_path):
    """Flags for a self-signed certificate for loopback; the second is its file."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), datetime.timedelta(1)
    hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (tmp_path / "cert.pem").write_bytes(
        builder.add_extension(hosts, False).sign(key, hashes.SHA256()).public_bytes(pem)
    )
    (tmp_path / "key.pem").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    return "--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"


def test_each_service_has_health_reflection_metrics_and_json_logs(stack, whole):
    for server in (stack, whole):
        with Client(server.address, clip.CAMERA) as client:
            client.track(*FRAME)
    offers = [
        (stack.depth, ["Depth"]),
        (stack.backend, ["Backend", "Site"]),
        (stack.tracker, ["Site", "Tracker"]),
        (whole, ["Backend", "Depth", "Site", "Tracker"]),
    ]
    for service, names in offers:
        names = [f"scalix_api.v1.{name}Service" for name in names]
        with Endpoint(service.address).channel() as channel:
            mirror, stub = ProtoReflectionDescriptorDatabase(channel), health_pb2_grpc.HealthStub(channel)
            assert [name for name in sorted(mirror.get_services()) if name.startswith("scalix")] == names
            assert mirror.FindFileContainingSymbol(names[0]).service
            for request in (health_pb2.HealthCheckRequest(service=name) for name in ("", *names)):
                assert stub.Check(request).status == health_pb2.HealthCheckResponse.SERVING
            assert next(stub.Watch(request)).status == health_pb2.HealthCheckResponse.SERVING
        assert (
            service.metric("scalix_request_seconds_count") > 0 < service.metric("scalix_message_bytes_total")
        )
        assert all({"time", "level", "event"} <= event.keys() for event in service.events())
    assert subprocess.run([sys.executable, "-m", "scalix_api.health", whole.address]).returncode == 0


def test_a_service_is_healthy_only_once_warm(tmp_path):
    (switch := tmp_path / "switch").write_text("nan")
    with Service("depth", "--switch", switch, command=room_depth.COMMAND, env=room_depth.ENV) as service:
        service.wait_for("waiting for the depth model")
        with pytest.raises(UnavailableError, match="warming up"):
            health.check(Endpoint(service.address))
        switch.unlink()
        health.check(Endpoint(service.ready().address))
        assert service.terminate() == 0


@pytest.mark.parametrize("address", ["0.0.0.0:7450", "[::]:7450", "192.0.2.1:7450", "robots.example:7450"])
def test_an_address_beyond_loopback_needs_a_token_or_insecure(address):
    """Only the settings are made, so nothing listens."""
    for where in ({"listen": address}, {"listen": "127.0.0.1:0", "metrics": address}):
        limits = {"max_sessions": 1, "idle_seconds": 1} | where
        with pytest.raises(InputError, match="--insecure"):
            ServerSettings(**limits)
        ServerSettings(**limits, insecure=True), ServerSettings(**limits, tokens=Tokens.load("secret", None))


def test_the_tokens_file(tmp_path):
    file = tmp_path / "tokens"
    file.write_bytes("# fleet\r\nadmin\r\n\r\nyard-key \tyard dock # carts\r\n".encode("utf-16"))
    tokens = Tokens.load(None, file)
    assert (tokens.grant("Bearer admin"), tokens.grant("Bearer yard-key")) == (None, {"yard", "dock"})
    for text, words in (
        ("a\nb Yard", "line 2: 'Yard'"),
        ("key,yard", "comma"),
        ("a x\na y", "twice"),
        ("", "no token"),
    ):
        file.write_text(text)
        with pytest.raises(InputError, match=words):
            Tokens.load(None, file)


@pytest.mark.slow
def test_tls_and_tokens_on_every_service(certificate, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "FIRST_CONTACT_SECONDS", 0)
    (tmp_path / "tokens").write_text("admin\nyard-key yard\n")
    ca, inner = certificate[1], (*certificate, "--token", "inner")
    with Service("depth", *inner) as depth, Service("backend", "--data", tmp_path, *inner) as backend:
        links = (
            "--depth",
            depth.address,
            "--backend",
            backend.address,
            "--tls-ca",
            ca,
            "--upstream-token",
            "inner",
        )
        with Service("tracker", *certificate, "--tokens", tmp_path / "tokens", *links) as tracker:
            for service in (depth, backend, tracker):
                health.check(Endpoint.parse(service.ready().address, ca=ca))
                with (
                    Endpoint.parse(service.address, ca=ca).channel() as channel,
                    pytest.raises(grpc.RpcError) as no,
                ):
                    ProtoReflectionDescriptorDatabase(channel).get_services()
                assert no.value.code() == grpc.StatusCode.UNAUTHENTICATED
            for token, site in (("yard-key", "yard"), ("admin", "dock")):
                with Client(tracker.address, clip.CAMERA, site=site, token=token, ca=ca) as client:
                    assert client.track(*FRAME).status == Status.TRACKING
            check_site_tokens(tracker.address, tmp_path, ca=ca)
            with pytest.raises(AccessError, match="does not know"):
                Site(backend.address, "yard", token="admin", ca=ca).describe()
            for prefix, words in (("", "it uses TLS: write tls://"), ("tls://", "unknown authority")):
                with pytest.raises(UnavailableError, match=words):
                    Client(prefix + tracker.address, clip.CAMERA, token="admin")
            https = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=ca))
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), https)
            url = f"https://{tracker.metrics_address}/metrics"
            with pytest.raises(urllib.error.HTTPError, match="401"):
                opener.open(url)
            with opener.open(
                urllib.request.Request(url, headers={"Authorization": "Bearer admin"})
            ) as response:
                assert b'scalix_frames_total{status="tracking"} 2.0' in response.read()


@pytest.mark.slow
def test_all_keeps_its_tokens_and_drains_on_sigterm(tmp_path):
    (tmp_path / "tokens").write_text("yard-key yard\n")
    flags = ("--data", tmp_path / "data", "--tokens", tmp_path / "tokens", "--token", "admin")
    with Service("all", *flags) as server:
        with Client(server.address, clip.CAMERA, site="yard", token="yard-key") as client:  # waits until warm
            check_site_tokens(server.address, tmp_path)
            futures = [client.submit(*frame) for frame in clip.frames(0, 20)]
            futures[12].result()
            watcher = Site(server.address, "yard", token="admin").watch()
            next(watcher)
            assert server.terminate() == 0
            with pytest.raises(UnavailableError, match="shutting down"):
                list(watcher)
            assert [file.name for file in (tmp_path / "data").iterdir()] == ["yard.scalix"]
            server.start()
            assert Status.LOST not in {future.result().status for future in futures}
            trajectory = client.finish()
        assert sum(map(len, (trajectory, *trajectory.other_maps))) == 20


def check_site_tokens(address, folder, **options):
    for token, words in (
        (None, "needs a token"),
        ("guess", "does not know"),
        ("yard-key", "not cover.*'dock'"),
    ):
        dock = Site(address, "dock", token=token, **options)
        with pytest.raises(AccessError, match=words):
            Client(address, clip.CAMERA, site="dock", token=token, **options)
        for call in (dock.describe, dock.watch().__next__, lambda dock=dock: dock.download(folder / "copy")):
            with pytest.raises(AccessError, match=words):
                call()
    assert Site(address, "yard", token="yard-key", **options).describe().robots


@pytest.mark.slow
def test_a_wrong_flag_is_one_line(stack, certificate, tmp_path):
    for flags, words in (
        (["depth", "--data", "maps"], "--data is for backend and all"),
        (["backend", "--set", "tracker.seed=1"], "each robot's to set"),
        (["backend", "--listen", stack.backend.address], "in use"),
        (["backend", "--tls-cert", certificate[1]], "both --tls-cert and --tls-key"),
        (["backend", "--tls-cert", certificate[1], "--tls-key", certificate[1]], "not the unencrypted key"),
        (["depth", "--depth-model", "missing"], "no depth model 'missing'"),
        (["tracker", "--route", "yard"], "SITE=HOST:PORT"),
    ):
        env = clean_environment(SCALIX_LISTEN="127.0.0.1:0")
        ended = subprocess.run(
            [*SCALIX, "serve", *flags], capture_output=True, text=True, cwd=tmp_path, env=env
        )
        assert ended.returncode == 1 and "Traceback" not in ended.stderr
        assert ended.stderr.splitlines()[-1].startswith("error: ") and words in ended.stderr
