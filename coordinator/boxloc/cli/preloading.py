"""Loads the drawing library during a run, but not while the nodes need every core."""

import os
from importlib import import_module
from threading import Event

import psutil

_LOOK_S = 0.05
_IDLE_CORES = 0.5


def load_drawing_when_idle(give_up: Event) -> None:
    psutil.cpu_percent()  # Each call covers the time since the last.
    while not give_up.wait(_LOOK_S):
        if (1 - psutil.cpu_percent() / 100) * (os.cpu_count() or 1) >= _IDLE_CORES:
            import_module("boxloc.plots.map")
            return
