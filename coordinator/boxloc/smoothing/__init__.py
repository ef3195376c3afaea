"""One fit of a whole log, in this process: `boxloc smooth` and `boxloc survey`.

- A path is a position and a velocity every 0.25 s, joined by random accelerations (`unknowns`). The
  result has ten rows a second near its readings, and two a second elsewhere.
- A link's readings between two such times become one, since most of their error is the same
  (`normal_points`).
- Each second is searched as a still network, and dynamic programming picks the best way through the
  places found (`snapshots`, `candidates`, `rivals`).
- The fit is robust Levenberg-Marquardt, with LAPACK's banded Cholesky (`least_squares`,
  `normal_equations`).
- The noise and its two tails, how hard each node accelerates, and the radios' offset, scale and
  delays come from the residuals (`learning`, `lasting_errors`).
- The search is repeated round the fit. A far place with odds over 1 in 100 makes a row `ambiguous`
  (`search`, `verdicts`).
- The ellipses include the errors that stay with a link, which move a path and leave little residual
  (`uncertainty`).

A survey in which nothing moves is a still network, which `hybrid` solves. Otherwise `shapes` fits
the anchors to snapshots of the walk from 12 starts, and again with each anchor mirrored. The best
shape starts one fit of anchors, paths and the radios' errors. The other shapes that fit make an
anchor `ambiguous`.
"""
