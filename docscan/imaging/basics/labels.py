"""Measures of labelled areas, such as connected components."""

import math

import numpy as np


def label_means(labels: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    """The mean of each channel of `values` under each label, one row a label, and at least `count` rows."""
    flat = labels.ravel()
    channels = values.reshape(flat.size, math.prod(values.shape[labels.ndim :])).T
    totals = [np.bincount(flat, channel, count) for channel in channels]
    return np.stack(totals, axis=1) / np.maximum(np.bincount(flat, minlength=count), 1)[:, None]
