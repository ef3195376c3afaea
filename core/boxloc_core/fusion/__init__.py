"""Following a body's pose from measurements of any kind.

Nothing here knows a kind by name, but for odometry, which is the only one that joins two times. A
node tracks a point until it gets a reading that is more than a distance, and from then on runs
`tracker`. A pose is a position and a heading about the vertical. A reading is

    what the poses predict + its sensors' biases + its link's lasting error + noise

where the lasting error fades in 4 s. The biases are the radios' offset, scale and delays, a bearing
sensor's turn and tilt, and odometry's scale and drift.

- Robust least squares from up to 32 starts, over a sample of the last 90 s, finds every pose that
  fits. It starts the filter, and checks it at least every 10 s (`search`, `multistart`).
- The filter is an interacting multiple model filter. Its models are levels of agility or, with
  odometry, levels of the wheels' noise and a slip (`filter`, `models`).
- Each kind's fresh and lasting errors are learnt as the readings come (`errors`).
- Odometry that is dead or in another unit is left out after about 5 s of motion (`odometry_check`).
- A node publishes its pose, never its odometry. A neighbour's pose counts only where it is surer
  than the node's own, and never makes the node surer than that, so nothing counts twice
  (`neighbours`).

With time differences alone, a place further outside the anchors than their own radius is
`unlocated`, since a few blocked anchors can fake any distance there.
"""
