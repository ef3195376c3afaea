import numpy as np


def gauge(log, points):
    return np.zeros(0)
