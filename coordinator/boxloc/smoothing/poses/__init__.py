"""The fit of a whole log that holds more than distances between points.

- The nodes' tracker runs through the log. Its paths, bridged backward where it was still searching,
  start the fit (`first_pass`, `starts`).
- One banded fit holds the poses at every 0.25 to 1 s, each link's lasting error, and the biases.
  The noise levels come from its residuals (`layout`, `fit`, `learning`).
- The tracker's other places are fitted too, and compared stretch by stretch (`search`).
- Without enough taped anchors, six stretches are each searched for a map. A map grows as the paths
  place more nodes. It is claimed only if a second start has led to it too (`first_maps`, `placing`,
  `survey`).

With fewer than two taped anchors, odometry sets the map's size, or else the radios do. Bearings
alone set none, and then nothing is `located`. Anything that depends on a heading rules out the
mirror image.
"""
