"""What a region's leader does: fit all its ranges at once, and seek every other way to fit them.

It starts from the sensors' own fixes, from a shape grown node by node, and from shortest paths in
one dimension more, until two starts agree (`starts`).

A range is the distance plus any of these faults (`calibration`). Each is kept only if it makes the
ranges likelier, with its unknowns integrated out, than they are without it.

- Noise has a Gaussian core, and slight, middling and gross errors on each side. It may grow with
  distance, or be higher for some radios.
- All ranges may share an offset and a scale error. Each radio may have a delay, and a few far
  larger ones.
- Straight walls may each add to the links through them.
- An anchor may have been moved, two may be swapped, or all may be roughly surveyed.

A stated sigma holds unless the residuals clearly exceed it; at 1.5 times, the run warns. Signal
strength is fitted in ln(distance), with a gain for each antenna, errors that are correlated between
a sensor's links, and a broad prior near the anchors that it hears.

Then it moves each node to its other places, flips each group that hangs on a weak joint, grows such
groups again, and fits each promising result (`moves`, `rivals`). A better one becomes the solution.
One that is nearly as good is a rival, and is searched from in turn. The places of a node with few
links are also sampled (`stray_places`). With `radio_range`, a missing link counts against a place;
without it, a missing link only ranks the places.

The covariance is that of the whole region's fit, loops included (`uncertainty`). It is widened for
links that may be outliers, for the curvature of the rings, for faults that are not ruled out, and
for rivals nearby. `verdicts` and `doubts` give each node its status. A node is loose if its ellipse
is over half a link wide, if even exact ranges would not fix it (`rigidity`), or if two searches did
not agree on the shape of its group.

The leader works for about 0.3 s a round, or in proportion above 500 nodes, so that its neighbours
do not take it for dead. It gives up after 90 such rounds. Work is counted, not timed, so runs
repeat.

Most constants are bounds on work, odds at which a choice is made, or priors. The priors are our
judgement, not measured rates. Four were set by looking at results, on simulated and on real data:
`HIDDEN_OBSTRUCTIONS`, `OBSTRUCTED` with `SLIGHTLY_LONG`, `ANTENNA_SHARE` and `PathLoss.shadowing`.
"""
