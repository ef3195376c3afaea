"""A node's side of a modelled radio (`--link`), without I/O.

- Before each packet a node waits a random time, so that the neighbours that it has heard of late
  fill half of the air together. It composes a frame only when that wait is over.
- A frame that needs k packets is sent as its k pieces, and as many random mixes of them as make up
  for the measured loss. Almost any k restore it. A resend consists of new mixes, so it adds to what
  each neighbour has, whichever pieces that one missed.
- Any fragment is a sign of life. Nudges wait for a lull, since they would collide with what they
  ask for.
- The default patience is the time for 50 full packets from each node of the largest neighbourhood.
- A moving node that waits over 0.5 s for its turn is `unlocated`, unless anchors alone fix it.
"""
