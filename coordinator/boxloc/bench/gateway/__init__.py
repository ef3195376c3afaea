"""The rival in bytes: every range goes up a tree to one node, which sends the positions back.

It runs like any method, over the same transport, and with the self-mending tree of `hybrid`. It
checks nothing and knows no ellipses, so it is for the benchmarks alone.
"""

from boxloc.bench.gateway.codec import GatewayCodec
from boxloc.bench.gateway.method import Gateway, GatewayOptions, plan_one_tree
from boxloc_node.methods.spec import MethodSpec

SPEC = MethodSpec(Gateway, GatewayCodec, GatewayOptions, planner=plan_one_tree)
GATEWAY = f"{__name__}:SPEC"
"""Its name as a method."""
RIVALS = {"hybrid": "hybrid", "gateway": GATEWAY}
