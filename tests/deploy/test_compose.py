import graphlib
import os
import shlex
import subprocess

import pytest
import yaml

from scalix_api import AccessError, Site, UnavailableError
from tests.deploy import tools
from tests.deploy.containers import Container, Machine, track
from tests.deploy.triton_server import move_to_cpu, statistics
from tests.serving.processes import PATIENCE

GPU, LAN, TLS = "docker-compose.gpu.yml", "deploy/compose.lan.yml", "deploy/compose.tls.yml"
LAN_SETTINGS = {"SCALIX_HOST": "127.0.0.2", "SCALIX_TOKEN": "secret"}


def config_command(*overrides):
    files = [word for file in ("docker-compose.yml", *overrides) for word in ("--file", file)]
    return [*tools.compose(), *files, "--env-file", "tests/deploy/empty.env", "config"]


def services(*overrides, **settings):
    """As Compose itself has validated, merged and filled them in."""
    return yaml.safe_load(tools.output(*config_command(*overrides), env=os.environ | settings))["services"]


def published(stack):
    """In the short form, which newer versions of Compose do not print."""
    ports = [(name, port) for name, service in stack.items() for port in service.get("ports", ())]
    short = "{host_ip}:{published}:{target}/{protocol}"
    return sorted((name, port if isinstance(port, str) else short.format(**port)) for name, port in ports)


def mounts(service):
    pairs = [
        v.split(":")[:2] if isinstance(v, str) else (v["source"], v["target"])
        for v in service.get("volumes", ())
    ]
    return {target: source for source, target in pairs}


def up(machine, stack):
    """`docker compose up --wait`."""
    order = graphlib.TopologicalSorter(
        {name: service.get("depends_on", ()) for name, service in stack.items()}
    )
    order.prepare()
    while order.is_active():
        started = {name: container(name, stack[name]) for name in order.get_ready()}
        for name, each in started.items():
            if name == "repository":
                done = machine.run(each)
                assert done.returncode == 0, done.stderr
                move_to_cpu(machine.volume("model-repository") / "scalix-network")
            else:
                machine.start(each)
        for name, each in started.items():
            if name != "repository":
                kind, *check = stack[name]["healthcheck"]["test"]
                assert kind == "CMD"
                machine.wait(each, lambda each=each, check=check: machine.run(each, check).returncode == 0)
            order.done(name)


def container(name, service):
    command = shlex.split(service["command"]) if isinstance(service["command"], str) else service["command"]
    patient = {"SCALIX_DEPTH_TIMEOUT": str(PATIENCE)}
    return Container(name, command, service["environment"] | patient, mounts(service))


def test_the_default_is_three_confined_services_and_only_the_tracker_is_published_on_loopback():
    stack = services()
    assert sorted(stack) == ["backend", "depth", "tracker"]
    assert published(stack) == [("tracker", "127.0.0.1:7450:7450/tcp")]
    assert mounts(stack["backend"]) == {"/data": "maps"}
    assert mounts(stack["depth"]) == {"/var/cache/scalix": "model-cache"}
    for service in stack.values():
        assert (tools.ROOT / service["build"]["dockerfile"]).is_file()
        assert (service["read_only"], service["cap_drop"], service["tmpfs"]) == (True, ["ALL"], ["/tmp"])


def test_the_gpu_override_adds_triton_and_publishes_nothing_more():
    stack = services(GPU)
    assert published(stack) == [("tracker", "127.0.0.1:7450:7450/tcp")]
    (device,) = stack["triton"]["deploy"]["resources"]["reservations"]["devices"]
    assert (device["driver"], device["capabilities"]) == ("nvidia", ["gpu"])
    assert stack["triton"]["shm_size"]
    assert stack["triton"]["user"] == "10001:10001"


@pytest.mark.parametrize("host", ["127.0.0.2", "0.0.0.0"])
def test_another_address_is_published_once(host):
    stack = services(LAN, **LAN_SETTINGS | {"SCALIX_HOST": host})
    assert published(stack) == [("tracker", f"{host}:7450:7450/tcp")]


def test_without_the_override_another_address_keeps_the_tracker_from_starting(tmp_path):
    stack = services(SCALIX_HOST="127.0.0.2")
    with Machine(tmp_path, stack) as machine:
        done = machine.run(container("tracker", stack["tracker"]))
    assert done.returncode != 0
    assert "SCALIX_INSECURE" in done.stderr


def test_another_address_is_published_only_with_a_token():
    environment = os.environ | LAN_SETTINGS | {"SCALIX_TOKEN": ""}
    done = subprocess.run(
        config_command(LAN), env=environment, cwd=tools.ROOT, capture_output=True, text=True
    )
    assert done.returncode != 0
    assert "anyone on the network" in done.stderr


@pytest.mark.slow
def test_the_default_commands_track_a_clip_and_keep_its_map(tmp_path):
    stack = services()
    with Machine(tmp_path, stack) as machine:
        up(machine, stack)
        track(f"{machine.addresses['tracker']}:7450", site="home")
        assert machine.stop() == {"tracker": 0, "depth": 0, "backend": 0}
    assert (tmp_path / "maps" / "home.scalix").is_file()


@pytest.mark.slow
def test_the_commands_of_every_override_together(tmp_path):
    stack = services(GPU, LAN, TLS, **LAN_SETTINGS, SCALIX_TLS_DIR=str(tmp_path))
    with Machine(tmp_path, stack) as machine:
        tools.write_certificate(tmp_path, machine.addresses["tracker"])
        up(machine, stack)
        address, ca = f"{machine.addresses['tracker']}:7450", tmp_path / "ca.pem"
        track(address, frames=10, site="home", token="secret", ca=ca)
        with pytest.raises(AccessError):
            Site(address, "home", ca=ca).describe()
        with pytest.raises(UnavailableError):
            Site(address, "home", token="secret").describe()
        assert statistics(f"{machine.addresses['triton']}:8001").inference_count >= 2
