"""Trains the lettering network: `python -m docscan.training.lettering --help`."""

from docscan.training.command import command
from docscan.training.recipes import LETTERING

if __name__ == "__main__":
    command(LETTERING)()
