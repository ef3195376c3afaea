"""Following a node that moves, from its own ranges and its neighbours' beliefs.

`tracker` puts the parts together. A range is

    length * (1 + scale) + offset + both radios' delays + the link's lasting error + noise

where the lasting error fades in 5 s, and the noise has a Gaussian core and two tails.

- A link's readings within a step become one, so a step's cost is linear in them. Rounded and frozen
  values are noticed (`readings`).
- `hybrid`'s box search on each neighbour's last reading finds every place that fits. It runs every
  5 s, and every 0.4 s in doubt (`acquisition`).
- The filter is an interacting multiple model filter, over 12 models from standing still to turning
  hard. Its state holds the radios' errors and the links'. The node learns which models it tends to
  be in (`hypothesis`, `bank`, `motion`).
- Each model judges each reading against all the others. What is an outlier to a calm model is a
  swerve to a lively one, and the next readings decide (`outliers`).
- Up to three filters run side by side, born where the search finds a new place, and as mirror
  images in the neighbours' line or plane. While two have odds, the node is `ambiguous` (`rivals`).
- Offset, scale, delays and the noise are fitted anew every few seconds, from the last 48 sets of
  readings, starting from perfect radios and from both sides of the anchors. If links keep failing
  and all fit one place without that fit, the node starts over (`looks`, `radios`).
- The ellipse adds to the filter's covariance what leaves no residual: lasting errors, magnified by
  the geometry (`statuses`). Neighbours get the same covariance. Only a crowd's common drift travels
  apart, or each would stop trusting the nodes that lead back to the anchors.

Neighbours' information is not counted twice, in one of two ways:

- A node with up to 7 moving neighbours publishes its readings. Whoever hears all of a neighbour's
  readings estimates that companion together with itself, and does without its fix. Where all hear
  all, each node thus runs the central filter. A live node with 4 anchors (5 in 3D) saves itself
  this work (`companions`).
- In a crowd, a node takes its neighbours' fixes as uncertain anchors. It redoes the step's update
  up to 5 times, always from its prediction: first with anchors alone, then with each round of
  fixes, with momentum. Anchors count up to threefold, and one that keeps reading short is no
  outlier, or the crowd could drift off as a whole. Simulated errors travel with the fixes and pass
  through the same gains. What is counted twice shows in them, and widens the ellipse (`probes`).

Where all of a site's anchors lie near one line, and the area leaves both sides open, one neighbour
on the wrong side would take the others with it. There a node with two anchors (three in 3D) uses no
other ranges. It also stays `ambiguous` until one side fits better than unknown delays of 0.1 m
could make it.

A node publishes only when its fix differs from what its neighbours would predict, and otherwise
every 3 s. A lost frame is not sent again. Its neighbours are those that it has ranged with in the
last 3 s, and a replay feeds it a tenth of a second at a time.
"""
