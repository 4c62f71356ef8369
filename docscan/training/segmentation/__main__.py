"""Trains the segmentation network: `python -m docscan.training.segmentation --help`."""

from docscan.training.command import command
from docscan.training.recipes import SEGMENTATION

if __name__ == "__main__":
    command(SEGMENTATION)()
