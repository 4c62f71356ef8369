"""Measures of labelled areas, such as connected components."""

import math

import numpy as np


def label_means(labels: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    """The mean of each channel of `values` under each label, one row a label, and at least `count` rows."""
    flat = labels.ravel()
    channels = values.reshape(flat.size, math.prod(values.shape[labels.ndim :]))
    # Labels come in long runs, which are much quicker to sum as such than place by place.
    starts = np.flatnonzero(np.diff(flat, prepend=-1))
    owners, sums = flat[starts], np.add.reduceat(channels, starts, dtype=float)
    totals = [np.bincount(owners, channel, count) for channel in sums.T]
    areas = np.bincount(owners, np.diff(starts, append=flat.size), count)
    return np.stack(totals, axis=1) / np.maximum(areas, 1)[:, None]
