"""Holds a cluster on loopback. Each line of input adds, drains or removes its second node."""

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    # Only with the variables of `private_variables`, as Ray's defaults reach beyond this machine.
    assert Path.home().joinpath("ray_bootstrap_config.yaml").exists()
    assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    from ray._raylet import GcsClient
    from ray.cluster_utils import Cluster
    from ray.core.generated.autoscaler_pb2 import DRAIN_NODE_REASON_PREEMPTION

    prompt = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500}
    sizes = {"num_cpus": 1, "memory": 2 * 10**9}
    cluster = Cluster(
        initialize_head=True,
        head_node_args={
            **sizes,
            "include_dashboard": False,
            "no_monitor": True,
            "include_log_monitor": False,
            "_system_config": prompt,
        },
    )
    print("address", cluster.address, flush=True)
    for line in sys.stdin:
        if line.strip() == "add":
            node = cluster.add_node(**sizes, include_log_monitor=False)
            cluster.wait_for_nodes(timeout=120)  # Until a node removed earlier is known as dead.
        elif line.strip() == "drain":
            drain = GcsClient(cluster.address).drain_node
            assert drain(node.node_id, DRAIN_NODE_REASON_PREEMPTION, "It is taken back.", 0)[0]
        else:
            cluster.remove_node(node, allow_graceful=False)
        print(line.strip(), node.node_id, flush=True)
    cluster.shutdown()
