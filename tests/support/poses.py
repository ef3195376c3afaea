"""The tables of a robot that drives round a circle, written from plain geometry."""

import math

import numpy as np

import boxloc

CORNERS = {"A": (0, 0), "B": (10, 0), "C": (10, 10), "D": (0, 10)}


def place(time):
    return 5 + 3 * math.cos(time / 3), 5 + 3 * math.sin(time / 3)


def heading(time):
    return time / 3 + math.pi / 2


def table(titles, rows):
    return "".join(f"{line}\n" for line in (titles, *(",".join(map(str, row)) for row in rows)))


class Tables:
    def __init__(self, seconds=12, rate=2, path=place):
        self.times, self.path = (np.arange(seconds * rate + 1) / rate).tolist(), path
        self.noise = np.random.default_rng(0).normal

    def anchors(self, names, **headings):
        rows = [(name, *CORNERS[name], headings.get(name, "")) for name in names]
        return table("id,x,y,heading", rows) if headings else table("id,x,y", [r[:3] for r in rows])

    def odometry(self, speed=lambda time: 1.0, turn_rate=1 / 3):
        times = np.arange(0, self.times[-1] + 0.1, 0.25).tolist()
        return table("time,id,speed,turn_rate", [(t, "r", speed(t), turn_rate) for t in times])

    def ranges(self, names, gap=(0, 0), arms=(("r", 0.0),)):
        def radio(time, forward):
            ahead = forward * np.array([math.cos(heading(time)), math.sin(heading(time))])
            return self.path(time) + ahead

        rows = [
            (time, own, name, math.dist(radio(time, arm), CORNERS[name]) + self.noise(0, 0.03))
            for time in self.times
            for name in names
            for own, arm in arms
            if not gap[0] <= time < gap[1]
        ]
        return table("time,a,b,distance", rows)

    def bearings(self, **headings):
        """As anchors with these headings see it."""
        rows = [
            (time, name, "r", direction(CORNERS[name], self.path(time)) - own + self.noise(0, 0.01))
            for time in self.times
            for name, own in headings.items()
        ]
        return table("time,a,b,azimuth", rows)

    def tdoa(self, *pairs):
        def metres(time, a, b):
            to_a, to_b = (math.dist(self.path(time), CORNERS[one]) for one in (a, b))
            return to_a - to_b + self.noise(0, 0.03)

        rows = [(t, "r", a, b, metres(t, a, b)) for t in self.times for a, b in pairs]
        return table("time,id,a,b,difference", rows)


def direction(start, end):
    return math.atan2(end[1] - start[1], end[0] - start[0])


def written(folder, **tables):
    (folder := folder / "log").mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def track(network):
    return boxloc.track(network, backend="inproc")


def errors(track, path=place):
    return np.linalg.norm(track.position - [path(time) for time in track.time], axis=1)


def deviations(track, path=place):
    gaps = track.position - [path(time) for time in track.time]
    return np.sqrt((gaps * np.linalg.solve(track.covariance, gaps[..., None])[..., 0]).sum(axis=1))


def heading_errors(track):
    return np.abs(np.angle(np.exp(1j * (track.heading - heading(track.time)))))
