"""One node as a GPS receiver: NMEA 0183 sentences GGA, RMC and GST, served over TCP.

The fix is always 2D, since the site's height above sea level is not known. The HDOP is the 95 %
radius over 19 m, so that gpsd 3.22 gives that radius as `eph`; other programs may scale it
otherwise. The 12 satellites are made up, for programs that ask for some.
"""

import contextlib
import math
import socket
import time
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import numpy as np

from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.publishing.position import Position, Publisher
from boxloc_core.belief import Status

MOST_CLIENTS = 32
BACKLOG_BYTES = 1 << 15
KNOTS = 3600 / 1852
EARLIEST_EPOCH, LATEST_EPOCH = 1e9, 4e9
METRES_PER_HDOP = 19.0
"""What gpsd multiplies the HDOP by, for its 95 % error."""
PATIENCE_S = 15.0
"""How long only other nodes may have positions, before the id is doubted."""


class NmeaServer(Publisher):
    def __init__(self, address: str, site: Network) -> None:
        """`address` is ID@[HOST:]PORT."""
        self._id, _, where = address.rpartition("@")
        host, _, port = where.rpartition(":")
        if not self._id or not port.isdecimal() or not 0 < int(port) < 1 << 16:
            raise InputError(
                f"--publish nmea:{address}: write nmea:ID@PORT, or nmea:ID@HOST:PORT to "
                "listen beyond loopback"
            )
        if not site.geo_origin:
            raise InputError(
                "NMEA needs to know where the site is; give the anchors as lat and lon, or put "
                "origin = [lat, lon] in network.toml"
            )
        try:
            self._listener = socket.create_server((host or "127.0.0.1", int(port)))
        except OSError as error:
            raise InputError(
                f"--publish nmea:{address}: {error.strerror}; choose another port"
            ) from None
        self._listener.setblocking(False)
        self._clients: list[socket.socket] = []
        self.trouble = ""
        self._doubt_at: float | None = None

    def publish(self, position: Position) -> None:
        if position.id != self._id:
            self._doubt_at = self._doubt_at or time.monotonic() + PATIENCE_S
            if not self.trouble and time.monotonic() >= self._doubt_at:
                self.trouble = (
                    f"NMEA has no position of {self._id!r}; switch it on, or name a node that is "
                    f"there, such as {position.id!r}."
                )
            return
        self.trouble, self._doubt_at = "", math.inf
        with contextlib.suppress(OSError):
            while len(self._clients) < MOST_CLIENTS:
                self._clients.append(self._listener.accept()[0])
                self._clients[-1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients[-1].setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BACKLOG_BYTES)
        data = sentences(position).encode()
        self._clients = [client for client in self._clients if _took(client, data)]

    def close(self) -> None:
        for connection in (*self._clients, self._listener):
            connection.close()


def _took(client: socket.socket, data: bytes) -> bool:
    """One that has stopped reading is dropped, since its positions would be stale."""
    with contextlib.suppress(OSError):
        with contextlib.suppress(BlockingIOError):
            client.recv(1 << 16, socket.MSG_DONTWAIT)  # gpsd probes for kinds of receiver.
        if client.send(data, socket.MSG_DONTWAIT) == len(data):
            return True
    client.close()
    return False


def sentences(position: Position) -> str:
    """Always a 2D fix, since a site's height above sea level is not known."""
    assert position.degrees
    is_epoch = EARLIEST_EPOCH < position.time < LATEST_EPOCH
    moment = datetime.fromtimestamp(position.time, UTC) if is_epoch else datetime.now(UTC)
    clock = f"{moment:%H%M%S}.{moment.microsecond // 10_000:02}"
    place = f"{_angle(position.degrees[0], 2, 'NS')},{_angle(position.degrees[1], 3, 'EW')}"
    east, north = position.velocity[:2]
    course = (
        f"{KNOTS * math.hypot(east, north):.2f},{math.degrees(math.atan2(east, north)) % 360:.1f}"
    )
    sigmas = np.sqrt(position.covariance.diagonal())
    variances, axes = np.linalg.eigh(position.covariance[:2, :2])
    minor, major = np.sqrt(np.maximum(variances, 0))
    bearing = math.degrees(math.atan2(*axes[:, 1])) % 180
    spread = f"{major:.3f},{minor:.3f},{bearing:.1f},{sigmas[1]:.3f},{sigmas[0]:.3f}"
    dilution = max(position.radius / METRES_PER_HDOP, 0.001)  # 0 would mean unknown.
    if position.status is Status.LOCATED:
        # Autopilots ask for a usual count of satellites, which has no meaning here.
        bodies = [
            f"GPGGA,{clock},{place},1,12,{dilution:.3f},,M,,M,,",
            f"GPRMC,{clock},A,{place},{course},{moment:%d%m%y},,",
            f"GPGST,{clock},{position.range_sigma:.3f},{spread},",
        ]
    else:
        bodies = [f"GPGGA,{clock},,,,,0,00,,,M,,M,,", f"GPRMC,{clock},V,,,,,,,{moment:%d%m%y},,"]
    return "".join(f"${body}*{reduce(xor, body.encode()):02X}\r\n" for body in bodies)


def _angle(degrees: float, digits: int, sides: str) -> str:
    """Six decimals of a minute are 2 mm."""
    whole, millionths = divmod(round(abs(degrees) * 60e6), 60_000_000)
    return f"{whole:0{digits}}{millionths / 1e6:09.6f},{sides[degrees < 0]}"
