"""Running a trained network."""

import threading
from functools import cache
from pathlib import Path

import cv2
import numpy as np


class Network:
    """An ONNX model with one input, run by OpenCV."""

    def __init__(self, model: bytes) -> None:
        self._lock = threading.Lock()  # OpenCV keeps the input and the layers' results in the network
        self._layers = cv2.dnn.readNetFromONNX(np.frombuffer(model, np.uint8))

    def __call__(self, inputs: np.ndarray, name: str = "") -> np.ndarray:
        with self._lock:
            self._layers.setInput(inputs, name)
            return self._layers.forward()


@cache
def shipped(model: Path) -> Network:
    return Network(model.read_bytes())


def chances(odds: np.ndarray) -> np.ndarray:
    """From log odds along the first axis to shares that add up to 1."""
    shares = np.exp(odds - odds.max(axis=0))
    return np.asarray(shares / shares.sum(axis=0))
