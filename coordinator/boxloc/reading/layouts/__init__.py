"""Which of the ways to read a file is the right one.

`lists`, `wide` and `square` each propose `Interpretation`s, with points for what the titles say.
`evidence` adds points for what the rows then say, and `choice` takes the one that clearly wins.

For a way speak titles that name a role or the anchors, a column that holds the anchors' ids, and
ranges that fit the anchors in any usual unit. Against it speak ids that look like decibels,
fractions or a counter, ranges that are all alike or fit nowhere, a link whose readings disagree as
if several tags were merged, and sensors that look like one tag cut up.
"""
