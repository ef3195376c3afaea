"""A broker's address and credentials, for radios that report through it and for positions."""

import os
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

SCHEMES = ("mqtt://", "mqtts://")
USER, PASSWORD, PASSWORD_FILE, AUTHORITY = (
    f"BOXLOC_MQTT_{name}" for name in ("USER", "PASSWORD", "PASSWORD_FILE", "CA_FILE")
)
_RECONNECT_S = (1, 5)


class Broker(NamedTuple):
    host: str
    port: int
    topic: str
    """All that follows the slash after the host, as it was written."""
    encrypted: bool
    user: str | None

    @classmethod
    def parse(cls, text: str) -> "Broker":
        """From mqtt[s]://[USER@]HOST[:PORT][/PATH], or a ValueError."""
        url = urlsplit(text, allow_fragments=False)
        if url.password is not None:
            raise ValueError(
                f"a password in an address is visible to every user; set ${PASSWORD} or "
                f"${PASSWORD_FILE}"
            )
        if not url.hostname:
            raise ValueError(f"{text} names no broker; write mqtt://HOST[:PORT][/TOPIC]")
        encrypted = url.scheme == "mqtts"
        user = unquote(url.username or "") or os.environ.get(USER)
        return cls(
            url.hostname,
            url.port or (8883 if encrypted else 1883),
            "".join(text.split("/", 3)[3:]),
            encrypted,
            user,
        )

    @property
    def path(self) -> str:
        """The topic as a prefix for others."""
        return self.topic.strip("/")

    def client(self) -> Any:
        """Not yet connected. Raises OSError if a file of the credentials cannot be read."""
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        client = Client(CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(*_RECONNECT_S)
        if self.user:
            file = os.environ.get(PASSWORD_FILE)
            password = Path(file).read_text().rstrip("\r\n") if file else os.environ.get(PASSWORD)
            client.username_pw_set(self.user, password)
        if self.encrypted:
            client.tls_set(os.environ.get(AUTHORITY))
        return client
