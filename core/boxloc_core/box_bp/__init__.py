"""Belief propagation with box particles (Haj Chhadé et al. 2014).

A belief is a few weighted boxes, each a uniform density. Anchors speak first. A sensor then:

1. widens each neighbour's boxes by the range to it, which gives that neighbour's message;
2. multiplies the messages (Algorithm 1) and cuts the product to the area (Algorithm 2);
3. does so again without each neighbour in turn, and broadcasts all these partial beliefs in one
   frame, so that nobody is told what they said themselves (Algorithm 3).

With `squares`, a box becomes one square that reaches the range's upper bound, as in equation 6.6.
The lower bound is lost, and since exact anchors are points, every belief stays one box. `rings` is
the refinement that the paper allows after equation 5.17: several boxes for each ring, which keep
its hole. The receiver covers all rings with the cells of one grid of 8 slabs an axis, takes the
product cell by cell, and zooms in on the cells that have weight at most 5 times.

Where the paper is silent, these choices are ours:

- Gaussian noise is bounded at 2.5 standard deviations; for signal strength, those of the distance's
  logarithm.
- To cut a product back, the cells of rings are clustered and each cluster becomes its hull. Squares
  get a grid over the hull.
- A cell outside a ring keeps a thousandth of its weight. A square that misses all others is passed
  over.
- A sensor speaks when it learns of an anchor, moves by a standard deviation, or its spread changes
  by half. Moves and changes count 12 times at most. Once located, it computes again only when over
  half of its messages are new.

We depart from the paper twice:

- Step 4 of Algorithm 3 divides each weight by its box's volume. The integral in equation 5.15
  cancels that factor, so we leave it out.
- With rings, a message is raised to a power below 1 if its sender's boxes span more than two ring
  thicknesses. Vague neighbours repeat the same few anchors, and at full strength they fold the rim
  of the field inward.
"""
