from functools import cache

import pytest
import yaml

from tests.deploy import tools
from tests.deploy.containers import Container, Machine, track
from tests.deploy.triton_server import move_to_cpu, statistics
from tests.serving.processes import PATIENCE

PROGRAMS = tools.TOOLS / "kubernetes" / "bin"
CACHE = "/var/cache/scalix"
overlays = pytest.mark.parametrize("overlay", ["base", "fleet"])


@cache
def built(overlay):
    return tools.output(tools.program("kubectl", PROGRAMS), "kustomize", f"deploy/kubernetes/{overlay}")


def objects(overlay, *kinds):
    return {
        each["metadata"]["name"]: each for each in yaml.safe_load_all(built(overlay)) if each["kind"] in kinds
    }


def workloads(overlay):
    return {name: each["spec"] for name, each in objects(overlay, "Deployment", "StatefulSet").items()}


def container(host, spec):
    environment = {"SCALIX_DEPTH_TIMEOUT": str(PATIENCE)}
    for source in spec.get("envFrom", ()):
        environment |= objects("fleet", "ConfigMap")[source["configMapRef"]["name"]]["data"]
    for entry in spec.get("env", ()):
        if "valueFrom" in entry:
            if entry["valueFrom"]["secretKeyRef"].get("optional"):
                continue
            assert entry["valueFrom"] == {"secretKeyRef": {"name": "scalix", "key": "token"}}
        environment[entry["name"]] = entry.get("value", "secret")
    mounts = {mount["mountPath"]: f"{host}-{mount['name']}" for mount in spec["volumeMounts"]}
    return Container(host, spec["args"], environment, mounts)


@overlays
def test_every_object_fits_the_kubernetes_schema(tmp_path, overlay):
    (tmp_path / "all.yaml").write_text(built(overlay))
    report = tools.output(tools.program("kubernetes-validate", PROGRAMS), "--strict", tmp_path / "all.yaml")
    assert report.count(" passed ") == len(list(yaml.safe_load_all(built(overlay))))  # none was passed over


@overlays
def test_services_reach_their_pods_and_none_leaves_the_cluster(overlay):
    services = objects(overlay, "Service")
    assert services.keys() == workloads(overlay).keys()
    for name, workload in workloads(overlay).items():
        service, pod = services[name]["spec"], workload["template"]
        (spec,) = pod["spec"]["containers"]
        ports = {port["name"]: port["containerPort"] for port in spec["ports"]}
        assert service["selector"] == workload["selector"]["matchLabels"] == pod["metadata"]["labels"]
        assert [(port["port"], port["targetPort"]) for port in service["ports"]] == [(ports["grpc"], "grpc")]
        assert spec["readinessProbe"]["grpc"]["port"] == ports["grpc"]
        assert "type" not in service
    assert services["tracker"]["spec"]["sessionAffinity"] == "ClientIP"


@overlays
def test_no_pod_is_root_and_every_mount_has_its_volume(overlay):
    for workload in workloads(overlay).values():
        pod = workload["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"]
        volumes = {volume["name"] for volume in pod["volumes"]}
        volumes |= {claim["metadata"]["name"] for claim in workload.get("volumeClaimTemplates", ())}
        for spec in (*pod.get("initContainers", ()), *pod["containers"]):
            assert spec["securityContext"]["allowPrivilegeEscalation"] is False
            mounted = {mount["name"] for mount in spec["volumeMounts"]}
            assert mounted <= volumes
            assert "tmp" in mounted or spec["args"][0] == "cp"


@pytest.mark.parametrize(("overlay", "name"), [("base", "depth"), ("fleet", "depth"), ("fleet", "triton")])
def test_a_pod_that_loads_a_model_has_a_writable_copy_of_the_images_cache(tmp_path, overlay, name):
    pod = workloads(overlay)[name]["template"]["spec"]
    copier, loader, *_ = *pod["initContainers"], *pod["containers"]
    (target,) = copier["volumeMounts"]
    assert {"name": target["name"], "mountPath": CACHE} in loader["volumeMounts"]
    assert {"name": target["name"], "emptyDir": {}} in pod["volumes"]
    assert copier["image"] == loader["image"]
    assert f"HF_HOME={CACHE}/" in (tools.ROOT / "deploy" / "Dockerfile").read_text()

    for folder in (f"{CACHE}/huggingface", target["mountPath"]):
        (tmp_path / folder[1:]).mkdir(parents=True)
    tools.output(*(f"{tmp_path}{word}" if word[0] == "/" else word for word in copier["args"]))
    assert (tmp_path / target["mountPath"][1:] / "huggingface").is_dir()


@pytest.mark.slow
def test_the_fleets_commands_keep_each_site_on_its_backend(tmp_path):
    """One replica of each, but every backend."""
    specs = workloads("fleet")
    backend = specs.pop("backend")
    specs |= {f"backend-{n}.{backend['serviceName']}": backend for n in range(backend["replicas"])}
    pods = {host: spec["template"]["spec"] for host, spec in specs.items()}
    with Machine(tmp_path, pods) as machine:
        done = machine.run(container("triton", pods["triton"]["initContainers"][-1]))
        assert done.returncode == 0, done.stderr
        move_to_cpu(machine.volume("triton-models") / "scalix-network")
        started = [
            (container(host, pod["containers"][0]), pod["containers"][0]) for host, pod in pods.items()
        ]
        for each, _ in started:
            machine.start(each)
        for each, spec in started:
            probe = spec["readinessProbe"]["grpc"]
            machine.wait(each, lambda each=each, probe=probe: machine.serving(each.host, **probe))
        for site in ("office", "warehouse", "yard"):
            track(f"{machine.addresses['tracker']}:7450", frames=5, site=site, token="secret")
        assert statistics(f"{machine.addresses['triton']}:8001").inference_count >= 4
    assert sorted(str(path.relative_to(tmp_path)) for path in tmp_path.glob("*/*.scalix")) == [
        "backend-0.backend-maps/office.scalix",
        "backend-1.backend-maps/warehouse.scalix",
        "backend-2.backend-maps/yard.scalix",
    ]
