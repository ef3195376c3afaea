"""What independent losses of frames call for."""

import math

MOST_COPIES = 30


def copies_needed(loss: float, risk: float) -> int:
    """How often to send something, so that the chance of losing every copy is at most `risk`."""
    if loss <= risk:
        return 1
    return MOST_COPIES if loss >= 1 else min(math.ceil(math.log(risk, loss)), MOST_COPIES)
