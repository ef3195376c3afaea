"""Where live positions go. No publisher ever blocks: what a consumer cannot take is dropped."""

from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.publishing.position import Publisher
from boxloc_node.sources.mqtt import SCHEMES


def open_publisher(target: str, site: Network) -> Publisher:
    kind, _, rest = target.partition(":")
    if target.startswith(SCHEMES):
        from boxloc.publishing.mqtt import MqttPublisher

        return MqttPublisher(target)
    if kind == "jsonl" and rest:
        from boxloc.publishing.json_lines import JsonLines

        return JsonLines(rest)
    if kind == "nmea":
        from boxloc.publishing.nmea import NmeaServer

        return NmeaServer(rest, site)
    raise InputError(
        f"--publish {target}: write jsonl:FILE, jsonl:-, mqtt://HOST[:PORT][/PREFIX] or "
        "nmea:ID@PORT"
    )
