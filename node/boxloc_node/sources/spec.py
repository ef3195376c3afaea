"""What `--radio` names: a driver and a source."""

from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

from boxloc_node.radios import DRIVERS
from boxloc_node.radios.driver import Driver
from boxloc_node.radios.patterned import Patterned
from boxloc_node.sources.mqtt import SCHEMES, Broker
from boxloc_node.sources.streams import check_source


class RadioSpec(NamedTuple):
    kind: str
    driver: type[Driver]
    source: str
    baud: int

    @classmethod
    def parse(cls, text: str, pattern: str | None = None) -> "RadioSpec":
        """From KIND:SOURCE[@BAUD], or a ValueError. KIND may be `module.Class`, a `Driver`."""
        kind, _, source = text.partition(":")
        path, _, baud = source.rpartition("@")
        source, baud = (path, baud) if path and baud.isdecimal() else (source, "")
        if not source or (kind not in DRIVERS and "." not in kind):
            raise ValueError(
                f"--radio {text}: write KIND:SOURCE, as in dwm1001:/dev/ttyACM0. The kinds are "
                f"{', '.join(DRIVERS)}, or your own as module.Class"
            )
        driver = DRIVERS.get(kind) or _imported(kind)
        if pattern is not None and kind == "lines":
            driver = Patterned.of(pattern)
        if driver.topic and source.startswith(SCHEMES) and not Broker.parse(source).topic:
            source = f"{source.removesuffix('/')}/{driver.topic}"
        check_source(source)
        return cls(kind, driver, source, int(baud or driver.baud))

    @classmethod
    def parse_all(cls, texts: Sequence[str], pattern: str | None) -> list["RadioSpec"]:
        """`pattern` is the shape of what the `lines` radios among them print."""
        specs = [cls.parse(text, pattern) for text in texts]
        if pattern is not None and not any(spec.kind == "lines" for spec in specs):
            raise ValueError("--pattern applies to a `lines` radio; give --radio lines:SOURCE")
        return specs

    def __str__(self) -> str:
        return f"{self.kind}:{self.source}"


def _imported(name: str) -> type[Driver]:
    module, _, attribute = name.rpartition(".")
    try:
        driver = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"cannot load the driver {name!r}: {error}") from None
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise ValueError(f"{name!r} is no subclass of boxloc.Driver")
    return driver
