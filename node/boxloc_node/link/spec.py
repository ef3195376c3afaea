"""A radio in figures.

- `802.15.4` has the standard's times at 2.4 GHz, and the currents of TI's CC2420. At -1 dB the
  standard's curve of bit errors loses about every second packet.
- `uwb` is Decawave's DW1000 with a preamble of 128 symbols. The currents are those that its
  distributors list; its other modes draw more.
- `lora` is spreading factor 7 at 125 kHz and coding rate 4/5, timed by the formula in Semtech's
  SX1276 data sheet. The currents are those of ns-3's `lorawan` module (University of Padova). No
  legal limit on the duty cycle is applied.

The header, the back-off, `capture` and `volts` of the last two are our assumptions, and neither was
compared with another model.
"""

import math
from dataclasses import dataclass, fields, replace

FRAGMENT_HEADER = 6
"""Bytes: which frame, its size, the attempt, and which fragment."""
FIRST_BACKOFF_SLOTS = 8


@dataclass(frozen=True)
class LinkSpec:
    """The defaults are IEEE 802.15.4 at 2.4 GHz on a CC2420. Short times are in bits."""

    rate: float = 250_000
    mtu: int = 127
    """The bytes of the largest packet, with its `header`."""
    header: int = 11
    preamble: float = 48
    slot: float = 80
    """The unit of back-off."""
    sense: float = 32
    """How long it listens before it sends; 0 if it cannot tell a busy channel."""
    turnaround: float = 48
    capture: float = -1
    """The decibels by which a packet must exceed all others together, to be received."""
    send: float = 17.4
    receive: float = 18.8
    listen: float = 18.8
    """These three are milliamperes."""
    volts: float = 3

    @property
    def room(self) -> int:
        """The largest frame that needs no fragments."""
        return self.mtu - self.header

    @property
    def packet_s(self) -> float:
        """What a full packet takes on a free channel, with its back-off."""
        access = self.slot * (FIRST_BACKOFF_SLOTS - 1) / 2 + self.sense + self.turnaround
        return access / self.rate + self.airtime(self.room)

    def airtime(self, payload_bytes: int) -> float:
        return (self.preamble + 8 * (self.header + payload_bytes)) / self.rate

    def joules(self, on_s: float, sending_s: float, receiving_s: float) -> float:
        rest = max(on_s - sending_s, 0.0)
        receiving_s = min(receiving_s, rest)
        hearing = self.receive * receiving_s + self.listen * (rest - receiving_s)
        return self.volts * (self.send * sending_s + hearing) / 1000


LINKS = {
    "802.15.4": LinkSpec(),
    "uwb": LinkSpec(
        rate=6_800_000, preamble=1088, sense=0, capture=6, send=31, receive=64, listen=64, volts=3.3
    ),
    "lora": LinkSpec(
        rate=5469, mtu=255, preamble=141, capture=6, send=28, receive=11.2, listen=11.2, volts=3.3
    ),
}
_BOUNDS = {"rate": (100, 1e9), "mtu": (1, 65_535), "capture": (-100, 100)}
_OTHER_BOUNDS = (0, 100_000)
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def parse_link(text: str) -> LinkSpec:
    """A name, figures such as `rate=250k,mtu=127`, or a name and then figures. Or a ValueError."""
    parts = [part.strip() for part in text.split(",")]
    spec = LINKS[parts.pop(0).lower()] if parts[0].lower() in LINKS else LinkSpec()
    names, given = [field.name for field in fields(spec)], set()
    for part in parts:
        name, equals, value = map(str.strip, part.partition("="))
        if not equals:
            raise ValueError(
                f"{part!r} is out of place; write one of {', '.join(LINKS)}, figures such as "
                "rate=250k,mtu=127, or a name and then figures"
            )
        if name not in names:
            raise ValueError(f"a link has no {name!r}; it has {', '.join(names)}")
        if name in given:
            raise ValueError(f"{name} is given twice; leave one out")
        given.add(name)
        spec = replace(spec, **{name: _figure(name, value)})  # type: ignore[arg-type]
    if spec.room <= FRAGMENT_HEADER:
        least = spec.header + FRAGMENT_HEADER + 1
        raise ValueError(f"the headers fill the packet; give an mtu of {least} or more")
    return spec


def _figure(name: str, text: str) -> float:
    try:
        value = float(text[:-1]) * _MULTIPLES[text[-1]] if text[-1:] in _MULTIPLES else float(text)
    except ValueError:
        value = math.nan
    (low, high), is_count = _BOUNDS.get(name, _OTHER_BOUNDS), name in ("mtu", "header")
    if not low <= value <= high or (is_count and not value.is_integer()):
        kind = "a whole number" if is_count else "a number"
        unit = " bits a second, such as 250k or 6.8M" if name == "rate" else ""
        raise ValueError(
            f"{name} must be {kind} from {low:,.0f} to {high:,.0f}{unit}, not {text!r}"
        )
    return int(value) if is_count else value
