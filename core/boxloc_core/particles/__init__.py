"""The methods whose beliefs are sets of points: nbp, nbbp, mc-nbp, nbp-tg and ngbp-pjt."""
