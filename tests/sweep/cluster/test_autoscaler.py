"""Ray's own autoscaler, whose fake provider starts nodes as processes of one host."""

import json
from importlib.util import find_spec

import pytest
from projects import eventually, finish, timeless

CLUSTER = {
    "cluster_name": "test",
    "max_workers": 2,
    "idle_timeout_minutes": 0.05,
    "upscaling_speed": 10,
    "provider": {"type": "fake_multinode", "use_node_id_as_ip": True, "disable_node_updaters": True},
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "cards": {
            "resources": {"CPU": 2, "GPU": 2, "object_store_memory": 10**8},
            "node_config": {},
            "min_workers": 0,
            "max_workers": 2,
        },
    },
    "auth": {},
    "file_mounts": {},
    "cluster_synced_files": [],
}
COMMANDS = ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray")
CLUSTER |= {f"{name}_commands": [] for name in COMMANDS}
CLUSTER["provider"] |= {"disable_launch_config_check": True}
CODE = """
def f(i, rng):
    if "RAY_RAYLET_PID" in os.environ:
        note(os.environ["RAY_RAYLET_PID"], os.environ["CUDA_VISIBLE_DEVICES"])
        wait_for("last" if i == 0 else "go")
    return rng.random()
"""


@pytest.mark.skipif(not find_spec("aiohttp_cors"), reason="the autoscaler needs the `cluster` extra")
def test_nodes_come_and_go_during_a_run_and_each_task_has_its_own_gpu(project, network):
    head, variables = network.head, {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "a" * 64}
    (head.home / "cluster.json").write_text(json.dumps(CLUSTER))
    fake = {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1", "RAY_enable_autoscaler_v2": "0"}
    options = ["--num-cpus=0", "--include-dashboard=false", "--object-store-memory=100000000"]
    head.start(
        "ray",
        "start",
        "--head",
        "--block",
        "--disable-usage-stats",
        "--autoscaling-config=cluster.json",
        *options,
        **fake,
        **variables,
    )
    eventually(lambda: "Ray runtime started" in (head.home / "log").read_text(), 150)

    def nodes():
        return sum(state[0] != "Z" for state in head.ask("ps", "-C", "raylet", "-o", "stat=").split()) - 1

    project.define(CODE, "factors: {i: {range: [0, 12]}}\nsolvers: {f: mine.f}\nresources: {gpus: 1}")
    driver, seen = head.sweep(project, "study=demo.yaml", "address=auto", **variables), []
    eventually(lambda: seen.extend(project.calls()) or len(seen) == 4 or driver.poll() is not None, 150)
    assert len(set(seen)) == 4, finish(driver).output
    assert sorted(call.split()[1] for call in seen) == ["0", "0", "1", "1"]
    assert nodes() == 2
    project.write("go", "")
    eventually(lambda: nodes() == 1)
    project.write("last", "")
    assert finish(driver).status == 0
    project.run("out=inline")
    assert timeless(project.table()).equals(timeless(project.table("inline")))
