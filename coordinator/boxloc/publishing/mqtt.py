"""Positions over MQTT, with Home Assistant's discovery and availability."""

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

from boxloc.errors import InputError
from boxloc.publishing.position import Position
from boxloc_core.belief import Status
from boxloc_node.sources.mqtt import PASSWORD, USER, Broker

DISCOVERY = "homeassistant"
SIGMAS_FOR_95 = 2.45
BACKLOG = 500
"""Positions that the broker has not taken yet. Beyond it, new ones are dropped."""
LAST_WAIT_S = 2.0


class MqttPublisher:
    def __init__(self, target: str) -> None:
        try:
            broker = Broker.parse(target)
            self._client = client = broker.client()
        except (ValueError, OSError) as error:
            raise InputError(f"--publish to MQTT: {error}") from None
        self._prefix, self._where = (
            broker.path or "boxloc",
            f"The MQTT broker at {broker.host}:{broker.port}",
        )
        if re.search("[+#]", self._prefix):
            raise InputError(f"--publish {target}: a topic's prefix holds no + or #")
        self.trouble = ""
        self._available: dict[str, bool] = {}  # For the nodes that have been announced.
        self._unsent = 0
        client.will_set(self._status_topic, "offline", retain=True)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_loss
        client.on_disconnect, client.on_publish = self._on_loss, self._on_sent
        client.on_message = self._on_home_assistant
        client.connect_async(broker.host, broker.port, keepalive=15)
        client.loop_start()

    def publish(self, position: Position) -> None:
        if not self._client.is_connected() or self._unsent > BACKLOG:
            return
        topic, is_located = (
            f"{self._prefix}/{quote(position.id, safe='')}",
            position.status is Status.LOCATED,
        )
        was_located = self._available.get(position.id)
        for config_topic, config in self._discovery(position, topic) if was_located is None else ():
            self._send(config_topic, json.dumps(config), retain=True)
        for_trackers = {}
        if position.degrees:
            accuracy = SIGMAS_FOR_95 * float(position.covariance.diagonal()[:2].max()) ** 0.5
            for_trackers = dict(
                zip(("latitude", "longitude"), position.degrees, strict=True), gps_accuracy=accuracy
            )
        self._send(f"{topic}/position", position.as_json(**for_trackers))
        if was_located != is_located:
            self._available[position.id] = is_located
            self._send(f"{topic}/availability", "online" if is_located else "offline", retain=True)

    def close(self) -> None:
        with contextlib.suppress(RuntimeError, ValueError):  # It is not connected.
            self._client.publish(self._status_topic, "offline", retain=True).wait_for_publish(
                LAST_WAIT_S
            )
        self._client.on_disconnect = None
        self._client.disconnect()

    @property
    def _status_topic(self) -> str:
        return f"{self._prefix}/status"

    def _send(self, topic: str, text: str, *, retain: bool = False) -> None:
        self._unsent += 1
        self._client.publish(topic, text, retain=retain)

    def _on_sent(self, *_: Any) -> None:
        self._unsent = max(self._unsent - 1, 0)

    def _on_connect(self, client: Any, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self.trouble = f"{self._where} refuses us ({reason}); set ${USER} and ${PASSWORD}."
            return
        self.trouble, self._unsent = "", 0
        self._available = {}  # A broker that has restarted may have forgotten everything.
        client.subscribe(f"{DISCOVERY}/status")
        client.publish(self._status_topic, "online", retain=True)

    def _on_loss(self, *_: Any) -> None:
        self.trouble = (
            self.trouble
            or f"{self._where} is out of reach, or its certificate is not trusted; trying again."
        )

    def _on_home_assistant(self, _: Any, __: Any, message: Any) -> None:
        if message.payload == b"online":  # It has restarted, and needs the discovery again.
            self._available = {}

    def _discovery(self, position: Position, topic: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """Home Assistant allows only letters, digits, - and _ in an object's id."""
        key = re.sub(
            r"[^A-Za-z0-9-]", lambda sign: f"_{ord(sign[0]):x}_", f"{self._prefix}-{position.id}"
        )
        shared = {
            "device": {"identifiers": [key], "name": position.id, "manufacturer": "boxloc"},
            "availability": [{"topic": self._status_topic}, {"topic": f"{topic}/availability"}],
            "availability_mode": "all",
        }
        for index, axis in enumerate("xyz"[: len(position.position)]):
            yield (
                f"{DISCOVERY}/sensor/{key}/{axis}/config",
                shared
                | {
                    "name": axis,
                    "unique_id": f"{key}-{axis}",
                    "state_topic": f"{topic}/position",
                    "value_template": f"{{{{ value_json.position[{index}] }}}}",
                    "unit_of_measurement": "m",
                    "state_class": "measurement",
                },
            )
        if position.degrees:
            yield (
                f"{DISCOVERY}/device_tracker/{key}/config",
                shared
                | {
                    "name": None,
                    "unique_id": key,
                    "json_attributes_topic": f"{topic}/position",
                    "source_type": "gps",
                },
            )
