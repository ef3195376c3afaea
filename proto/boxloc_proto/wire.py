"""What every codec shares: the protocol's version, its one error, and checked parsing."""

from typing import Protocol, TypeVar

import numpy as np
from google.protobuf.message import DecodeError
from google.protobuf.message import Message as Protobuf

from boxloc_core.arrays import Floats
from boxloc_core.method import Message

VERSION = 3

Schema = TypeVar("Schema", bound=Protobuf)


class WireError(ValueError):
    """Bytes that are no valid message. The receiver counts and drops them."""


class Codec(Protocol[Message]):
    """Built as `Codec(site, options)`. It keeps no state: equal bytes give equal messages."""

    def encode(self, message: Message) -> bytes: ...

    def decode(self, payload: bytes) -> Message:
        """Return a message that is safe to compute with, or raise WireError; never else."""


def parse(schema: type[Schema], data: bytes) -> Schema:
    try:
        return schema.FromString(data)
    except (DecodeError, UnicodeDecodeError) as error:
        raise WireError(f"not a {schema.__name__}") from error


def finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise WireError("a number is NaN or infinite")
    return values
