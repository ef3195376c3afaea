"""A picture of the site, to draw under the nodes."""

from dataclasses import dataclass

LARGEST_BYTES = 8 << 20
KINDS = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}
"""By a file's first bytes."""


@dataclass(frozen=True)
class FloorPlan:
    image: bytes
    extent: tuple[float, float, float, float]
    """x and y of the picture's lower left corner, and of its upper right one."""

    @property
    def kind(self) -> str | None:
        return next((kind for mark, kind in KINDS.items() if self.image.startswith(mark)), None)

    @property
    def file_name(self) -> str:
        return f"floor-plan.{self.kind}"
