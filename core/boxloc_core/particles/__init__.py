"""The methods whose beliefs are sets of points: nbp, nbbp, mc-nbp, nbp-tg and ngbp-pjt.

A sensor is silent until a chain of links brings it news of an anchor, and news stops once it knows
of enough anchors to fix a frame. So `iterations` need not grow with the network's diameter. A
step's work is bounded by `particles`, and by the first 1,000 two-step neighbours that a sensor
hears of. A floor under each message keeps one wild range from overruling the rest.

The papers leave gaps, and our copy of Savic and Zazo (2013) had lost its equations and pseudocode.
These choices are ours:

- In all but ngbp-pjt, a sensor broadcasts one set of particles, and each receiver divides its own
  message out. One transmission thus serves all neighbours; Noureddine et al. remark that it can be
  done.
- nbp's kernels are as wide as the gaps between the particles on a ring. The rule of thumb takes a
  ring for a blob, and blurs it by a share of its radius.
- Half of nbp's candidates come from the last belief and the nearest anchors' rings, since few
  points of a whole ring fall on a narrow belief.
- nbp's Gibbs chains start from a small importance sample, since a chain seldom leaves its mode.
- nbbp's box allows 3 sigmas of noise, since the paper's box can shut the truth out.
- nbbp reweights aimed particles. Otherwise a sensor counts its own belief once for each neighbour.
- nbbp carries a two-step message in 10 particles, since it is as smooth as the radio's range is
  long.
- In mc-nbp a region is a set of cells, bounded from the neighbours' samples, so regions cost no
  traffic.
- Without anchors, the coordinator picks the three sensors of mc-nbp's frame, since they must hear
  each other. The first stays at the origin; the others move on the x axis and in the half plane.
- In nbp-tg and ngbp-pjt, the second visit goes to a sibling in the search if there is one, which
  closes a triangle.
- In ngbp-pjt a triangle lives on the parent of its two siblings. Cliques with two sensors in common
  then share a holder, and only messages about one sensor cross the radio.
- A clique's particles are all combinations of its members' particles. Six dimensions need that
  many, and summing over them is one matrix product.
- A sensor weighs its own anchors' ranges, and reports the belief at its own place in the tree, not
  an average over cliques. Each range then counts once, and the mean of two places is neither.
- Where the tree cuts a loop, the cut-off copy of a sensor listens to it but does not answer.
  Otherwise that link would say nothing.
"""
