"""Why a source that is open brings no ranges, and the remedy."""

from boxloc_node.radios import DRIVERS
from boxloc_node.radios.driver import Driver
from boxloc_node.radios.patterned import offered_pattern
from boxloc_node.sources.mqtt import SCHEMES
from boxloc_node.sources.spec import RadioSpec
from boxloc_node.sources.streams import is_recording

_SET_UP = "check that it is set up to range, and has a peer in reach"


def diagnose(spec: RadioSpec, driver: Driver, data: bytes) -> str:
    """`data` is what came since the last ranges."""
    if known := driver.explain(data):
        return known
    for kind, other in DRIVERS.items():
        is_alike = kind != spec.kind and other.signature and other.signature.search(data)
        if is_alike and other().feed(data + b"\n"):
            return f"this looks like {kind} output; give --radio {kind}:{spec.source}"
    if not data and spec.source.startswith(SCHEMES):
        return "nothing comes at this topic; check it, and that the broker lets this user read it"
    if not data:
        return f"the radio is silent; {_SET_UP}"
    if not driver.own_id and driver.skipped and (offer := offered_pattern(data)):
        kind = (
            "" if spec.kind == "lines" else f"check the kind, or with --radio lines:{spec.source} "
        )
        return f"the lines are no {spec.kind} output; {kind}{offer}"
    if is_recording(spec.source):
        return f"nothing in it reads as {spec.kind} output; check the kind"
    if driver.own_id:
        return f"the radio answers, but reports no ranges that boxloc can read; {_SET_UP}"
    if "://" in spec.source:
        return "bytes come, but no ranges; check the kind, and that a peer is in reach"
    return (
        "bytes come, but no ranges; check the kind, that a peer is in reach, and the baud rate, "
        f"which is {spec.baud} (another is given as {spec}@BAUD)"
    )
