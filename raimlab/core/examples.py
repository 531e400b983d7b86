"""The five-station example that runs through the book. The receiver is at x = 0."""

import numpy as np

from .model import Model

#: Five stations with 1 m of noise, each faulty in one epoch out of twenty.
MODEL = Model(noise_std=1.0, fault_prob=0.05, bias_mean=[-20, 10, 35, -5, 15], bias_std=50.0)

#: Four epochs of measurements, in metres.
EPOCHS = {
    "no fault": np.array([0.4, -0.9, 0.2, 1.1, -0.3]),
    "one fault": np.array([0.4, -0.9, 31.0, 1.1, -0.3]),
    "a doubtful one": np.array([0.4, -0.9, 4.6, 1.1, -0.3]),
    "two camps": np.array([0.4, -0.6, 20.3, 19.8, -41.0]),
}
