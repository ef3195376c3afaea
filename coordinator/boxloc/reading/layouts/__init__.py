"""Which of the ways to read a file is the right one.

`lists`, `wide` and `square` each propose `Interpretation`s, with points for what the titles say.
`evidence` adds points for what the rows then say, and `choice` takes the one that clearly wins.
"""
