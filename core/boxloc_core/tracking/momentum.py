"""Within a step, neighbours agree by turns, and a group that must shift as a whole does so slowly.

Each therefore publishes its fix a little further along the way that it is going (Nesterov 1983).
"""

from boxloc_core.tracking.messages import MovingFix

SHARES = (0.0, 0.0, 0.7)
"""Of the change since the last revision, by revision. The first two are its own swerve."""


class Momentum:
    def __init__(self) -> None:
        self._fixes: list[MovingFix] = []

    def extrapolated(self, fix: MovingFix) -> MovingFix:
        last = self._fixes[-1] if self._fixes else fix
        share = SHARES[min(len(self._fixes), len(SHARES) - 1)]
        self._fixes.append(fix)
        return fix._replace(lead=share * (fix.position - last.position))
