"""What measurements mean, for every estimator: variables, factors, noise, radios and motion.

Costs are negative logarithms of probabilities, so they add, and a difference of 1 is odds of e.
"""
