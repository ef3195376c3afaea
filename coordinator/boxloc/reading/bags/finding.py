"""Which paths are bags."""

from pathlib import Path

from boxloc.errors import InputError
from boxloc.network.ids import listed
from boxloc.reading.options import Options

ROS1_SUFFIXES = (".bag", ".bag.active")
TRACKS_MCAP = "tracks.mcap"
"""A result, and never a folder's readings."""


def is_bag(path: Path) -> bool:
    if path.is_dir():
        try:
            with (path / "metadata.yaml").open("rb") as file:
                return b"rosbag2_bagfile_information" in file.read(4096)
        except OSError:
            return False
    return path.name.endswith((*ROS1_SUFFIXES, ".db3", ".mcap"))


def bag_in(folder: Path, options: Options) -> Path | None:
    """The folder itself, or its only recording, which it may hold in several formats."""
    if is_bag(folder):
        return folder
    bags = [path for path in sorted(folder.glob("[!.]*")) if is_bag(path)]
    bags = sorted((path for path in bags if path.name != TRACKS_MCAP), key=Path.is_dir)
    if len({path.name if path.is_dir() else path.stem for path in bags}) > 1:
        raise InputError(
            f"{folder} holds the bags {listed([path.name for path in bags], 4)}; name one with "
            "--ranges. If they are parts of one ROS 2 bag, run `ros2 bag reindex` on the folder"
        )
    for copy in bags[1:]:
        options.note(str(copy), f"passed over as a copy of {bags[0].name}")
    return bags[0] if bags else None
