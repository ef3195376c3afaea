"""Which process plays which sensor. No I/O.

A process that has said hello is a caller. It is a spare until it gets a seat, which is a sensor's
number. Spares fill vacant seats: first those who ask for one, then those who take any.
"""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from zmq.utils import z85

from boxloc.fleets.endpoints import endpoint_for, has_valid_addresses
from boxloc_proto.schema.control_pb2 import Hello, Peer

_LONGEST_HOST = 100
_MOST_TOKENS = 10_000
_Z85_KEY_LENGTH = 40


@dataclass
class Caller:
    route: bytes
    hello: Hello
    claim: int | None
    """The seat that it asks for."""
    heard_at: float

    @property
    def host(self) -> str:
        return "".join(filter(str.isprintable, self.hello.host[:_LONGEST_HOST]))


class Roster:
    def __init__(self, ids: Sequence[str], *, encrypted: bool) -> None:
        self._numbers = {name: number for number, name in enumerate(ids)}
        self._count, self._encrypted = len(ids), encrypted
        self._incarnations: dict[int, int] = {}
        self._tokens: dict[int, bytes] = {}  # Of each seat's last holder.
        self._seat_of: dict[bytes, int] = {}
        self._routes: dict[bytes, bytes] = {}  # By token, the latest last.
        self.seated: dict[int, Caller] = {}
        self.spares: dict[bytes, Caller] = {}
        self.vacant: set[int] = set()

    def clear(self) -> None:
        """Empty every seat, for a new run."""
        self._incarnations, self._tokens, self._seat_of, self.seated = {}, {}, {}, {}
        self.vacant = set(range(self._count))

    def add_seat(self, number: int) -> None:
        self.vacant.add(number)
        self._count = max(self._count, number + 1)

    def seat_of(self, route: bytes) -> int | None:
        return self._seat_of.get(route)

    def incarnation(self, number: int) -> int:
        return self._incarnations[number]

    def peers(self, listener: int, publishers: Iterable[int]) -> Iterator[Peer]:
        """How one seated node finds others."""
        for number in publishers:
            hello, incarnation = self.seated[number].hello, self._incarnations[number]
            if endpoint := endpoint_for(self.seated[listener].hello, hello):
                yield Peer(number=number, incarnation=incarnation, endpoint=endpoint, key=hello.key)

    def former_route(self, caller: Caller) -> bytes:
        """The connection over which the same process last said hello; else its present one."""
        token = caller.hello.token
        former = self._routes.pop(token, caller.route)
        if token:
            self._routes[token] = caller.route
        if len(self._routes) > _MOST_TOKENS:
            del self._routes[next(iter(self._routes))]
        return former

    def check(
        self, route: bytes, hello: Hello, now: float, admit: Callable[[Hello], int] | None
    ) -> Caller:
        """The caller, or a ValueError that says why it is turned away."""
        claim = hello.number if hello.HasField("number") else self._numbers.get(hello.id)
        if admit:
            claim = admit(hello)
        elif hello.has_radio:
            raise ValueError("it has a radio, but this coordinator has a file; give that --live")
        if (hello.id and claim is None) or (claim or 0) >= self._count:
            raise ValueError(f"the network has no node {hello.id or claim!r}; check --id")
        # Its neighbours will hand both to ZeroMQ.
        if not has_valid_addresses(hello) or not _is_key(hello.key, self._encrypted):
            raise ValueError("its address or key is malformed; install the same boxloc")
        return Caller(route, hello, claim, now)

    def may_return(self, caller: Caller) -> bool:
        """Whether a caller that has been playing a sensor may go on with it."""
        hello = caller.hello
        if hello.number not in self._tokens:  # An earlier coordinator seated it.
            return True
        return hello.token == self._tokens[hello.number] and (
            hello.number in self.seated or hello.number in self.vacant
        )

    def dismiss_spares_for(self, number: int) -> None:
        self.spares = {route: s for route, s in self.spares.items() if s.claim != number}

    def matches(self) -> dict[int, Caller]:
        """The spare that would take each vacant seat."""
        matches: dict[int, Caller] = {}
        willing = []
        for spare in self.spares.values() if self.vacant else ():
            if spare.claim is None:
                willing.append(spare)
            elif spare.claim in self.vacant:
                matches[spare.claim] = spare
        if willing:
            matches.update(zip(sorted(self.vacant - matches.keys()), willing, strict=False))
        return matches

    def seat(self, number: int, caller: Caller, incarnation: int | None = None) -> None:
        """Without an `incarnation` the caller starts the sensor's next one."""
        self.unseat(number)
        self.spares.pop(caller.route, None)
        self.vacant.discard(number)
        self.seated[number], self._seat_of[caller.route] = caller, number
        self._tokens[number] = caller.hello.token
        following = self._incarnations.get(number, -1) + 1
        self._incarnations[number] = following if incarnation is None else incarnation

    def unseat(self, number: int) -> Caller | None:
        if caller := self.seated.pop(number, None):
            del self._seat_of[caller.route]
        return caller


def _is_key(key: bytes, encrypted: bool) -> bool:
    if not encrypted:
        return 0 < len(key) <= _Z85_KEY_LENGTH and key.isalnum()
    try:
        return len(key) == _Z85_KEY_LENGTH and bool(z85.decode(key))
    except (KeyError, ValueError, struct.error):
        return False
