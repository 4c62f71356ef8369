"""Trains the threshold network of the default binarization: `python -m docscan.training.adaptive --help`."""

from docscan.training.command import command
from docscan.training.recipes import THRESHOLD

if __name__ == "__main__":
    command(THRESHOLD)()
