"""Who may talk to whom: identities, and the key files that admit nodes to a network.

With a secret, an identity is a CURVE key pair, and its links are encrypted. Without one it is a
password for ZeroMQ's PLAIN mechanism, which is cheaper and is used on loopback alone.
"""

import ipaddress
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import zmq

Role = Literal["coordinator", "join"]

KEY_FORMAT = 1
_PLAIN_USER = b"boxloc"
_Z85_KEY_LENGTH = 40


@dataclass(frozen=True)
class Identity:
    public: bytes
    secret: bytes = b""

    @classmethod
    def random(cls, *, encrypted: bool) -> "Identity":
        return cls(*zmq.curve_keypair()) if encrypted else cls(secrets.token_hex(8).encode())

    def serve(self, socket: zmq.Socket[bytes]) -> None:
        """Make a socket that is about to bind ask its `Authenticator` about every caller."""
        socket.zap_domain = b"boxloc"
        if self.secret:
            socket.curve_server, socket.curve_secretkey = True, self.secret
        else:
            socket.plain_server = True

    def call(self, socket: zmq.Socket[bytes], server: bytes) -> None:
        """Make a socket that is about to connect prove who we are, and check the `server`."""
        if self.secret:
            socket.curve_publickey, socket.curve_secretkey = self.public, self.secret
            socket.curve_serverkey = server
        else:
            socket.plain_username, socket.plain_password = _PLAIN_USER, self.public


@dataclass(frozen=True)
class Key:
    """One end of the connections between a coordinator and its nodes.

    The join key lacks the coordinator's secret, so a node cannot pose as the coordinator.
    """

    role: Role
    own: Identity
    peer: bytes
    """The public key of the other end."""

    @property
    def encrypted(self) -> bool:
        return bool(self.own.secret)

    def to_text(self) -> str:
        parts = (self.own.public, self.own.secret, self.peer)
        return f"boxloc-key:{KEY_FORMAT}:{self.role}:{':'.join(part.hex() for part in parts)}"

    @classmethod
    def from_text(cls, text: str, role: Role, source: str) -> "Key":
        """The key, or a ValueError that names its `source`."""
        try:
            magic, version, found, *parts = text.strip().split(":")
            public, secret, peer = map(bytes.fromhex, parts)
            if magic != "boxloc-key" or version != str(KEY_FORMAT):
                raise ValueError(magic)
            if secret and (len(peer) != _Z85_KEY_LENGTH or zmq.curve_public(secret) != public):
                raise ValueError(found)
        except (ValueError, zmq.ZMQError):
            raise ValueError(f"{source} is no boxloc key; make one with `boxloc keygen`") from None
        if found != role:
            raise ValueError(f"{source} is a {found} key; give the {role}.key made with it")
        return cls(role, Identity(public, secret), peer)

    @classmethod
    def read(cls, path: Path, role: Role) -> "Key":
        try:
            text = path.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise ValueError(f"{path}: {error.strerror}; `boxloc keygen` makes keys") from None
        return cls.from_text(text, role, str(path))


def new_keys(*, encrypted: bool = True) -> tuple[Key, Key]:
    """A coordinator key and the join key that belongs to it."""
    coordinator, join = Identity.random(encrypted=encrypted), Identity.random(encrypted=encrypted)
    return Key("coordinator", coordinator, join.public), Key("join", join, coordinator.public)


def open_key(role: Role) -> Key:
    """What both ends use on loopback when no key is given."""
    return Key(role, Identity(b"loopback"), b"loopback")


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback
