"""What a message holds. Messages of one name differ between versions, so each bag has to say."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

_IDL_TITLE = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)


def typestores(name: str, text: str, bag: Path) -> list[Typestore]:
    """Those to try in turn. ROS 2 saved no definitions before Iron, which changed `Range`."""
    if text.strip():
        return [_stated(name, text)]
    stores = [_standard(Stores.ROS2_HUMBLE), _standard(Stores.LATEST)]
    if name in stores[0].fielddefs:
        return stores
    store, package = get_typestore(Stores.ROS2_HUMBLE), name.rpartition("/")[0]
    files = {file.stem: file for folder in (bag.parent, bag) for file in folder.glob("*.msg")}
    for stem, file in files.items():
        if f"{package}/{stem}" not in store.fielddefs:
            store.register(get_types_from_msg(file.read_text("utf-8"), f"{package}/{stem}"))
    return [store]


def fields_of(store: Typestore, name: str, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each plain value's path, such as `nodes[].dis`, and its type."""
    described: Any
    for field, described in store.fielddefs[name][1]:
        path, (node, detail) = prefix + field, described
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            path, (node, detail) = path + "[]", detail[0]
        if node == Nodetype.NAME:
            yield from fields_of(store, detail, path + ".")
        else:
            yield path, detail[0]


@lru_cache(maxsize=64)
def _stated(name: str, text: str) -> Typestore:
    store = get_typestore(Stores.EMPTY)
    if re.search(r"^module \w+\s*{", text, re.MULTILINE):
        for part in filter(str.strip, _IDL_TITLE.split(text)):
            store.register(get_types_from_idl(part))
    else:
        store.register(get_types_from_msg(text, name))
    return store


_standard = lru_cache(get_typestore)
