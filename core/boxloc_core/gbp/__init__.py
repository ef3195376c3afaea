"""Gaussian belief propagation from a box search, without a leader (after Murai et al. 2024).

1. A sensor starts with `hybrid`'s box search: one for each patch that a neighbour is in, and two
   more. It searches again, and may jump, if its ranges later do not fit.
2. Each range is a factor, linearised anew in each round and weighed by the model's noise. A sensor
   broadcasts only its belief. Both ends of a link work out its two messages, and divide the last
   one out. The means have momentum (`links`, `propagation`).
3. On a graph with loops, the propagated covariances are too small. So the messages also carry 8
   simulated errors, of the ranges and of the start, and the ellipse comes from their scatter. It is
   widened where the fit pulls at an anchor harder than noise would (`probes`).
4. Neighbours pool their residuals to estimate sigma and a range offset. Radios' own delays widen
   the ellipses, but are not fitted (`residuals`).
5. A patch is a group whose shape is known to be right. It begins as a triangle (in 3D a
   tetrahedron), and a sensor or an anchor joins if its links to members leave it one sharp place
   (`patches`).

A sensor is `located` if its distances to its patch's anchors, and its links to anchors and
`located` sensors, leave it one sharp place. If they leave several it is `ambiguous`, with equal
weights. Otherwise, or if half of its ranges do not fit, it is `unlocated` at the fit's position.

On a lossy radio it uses each neighbour's last belief, and repeats its own news as often as the loss
calls for, with no acknowledgements. A dead neighbour's link still counts if that neighbour was
`located`. On a modelled radio it stays in lockstep, since there a step by best effort hears too few
neighbours for the means to settle.
"""
