import os
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import click

from docscan.errors import UsageError

from .messages import counted, printable, say
from .parameters import ANY_PATH, COUNT

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
RESUMED_RATE = 0.004  # a third of the learning rate from nothing


@click.command()
@click.argument("folders", nargs=-1, required=True, type=FOLDER, metavar="FOLDER...")
@click.option("-o", "--output", required=True, type=ANY_PATH, metavar="FILE", help="The model to write.")
@click.option("--from", "start", type=FILE, metavar="MODEL", help="Continue training from this model.")
@click.option("--steps", type=COUNT, default=14_000, metavar="N", help="How long to train.")
@click.option("--seed", type=click.IntRange(0, 2**32), default=0, metavar="N", help="The random seed.")
@click.option(
    "--fonts",
    multiple=True,
    type=FOLDER,
    metavar="DIR",
    help="Fonts for the simulated print, a subfolder for each family. Repeatable.",
)
@click.option("-j", "--jobs", type=COUNT, metavar="N", help="Cores to use.  [default: all]")
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
def train(
    folders: tuple[Path, ...],
    output: str,
    start: Path | None,
    steps: int,
    seed: int,
    fonts: tuple[Path, ...],
    jobs: int | None,
    force: bool,
) -> None:
    """Train a model for binarize's method restore.

    Each page, such as a.jpg, needs its ground truth beside it, in black on white, as a_gt.png.

    \b
    Example:
      docscan train labelled/ -o ours.onnx
      docscan run manuscript *.tif --set binarize.model=ours.onnx
    """
    if not (find_spec("torch") and find_spec("onnx")):
        raise UsageError("training needs PyTorch; install docscan-batch with the extra `train`")
    if os.path.lexists(output) and not force:
        raise UsageError(f"{output} exists; give another name, or replace it with --force")

    from docscan.batch.output.partial import write_whole
    from docscan.batch.workers.machine import usable_cores
    from docscan.stages.binarize import Binarize
    from docscan.training.collection import read_collection
    from docscan.training.simulation.shapes import font_files

    if start:
        Binarize(method="restore", model=start).check()
    pages, aside = read_collection(folders)
    say(f"Training on {counted(len(pages), 'page')}, with {len(aside)} set aside for validation")
    typefaces = font_files(fonts)
    from docscan.training import recipes  # imported late, since PyTorch takes seconds

    recipe, best = replace(recipes.RESTORE, steps=steps, seed=seed), -1.0
    if start:
        recipe = replace(recipe, hyperparameters=replace(recipe.hyperparameters, rate=RESUMED_RATE))
    earlier, threads = start.read_bytes() if start else None, jobs or usable_cores()
    for step, f_measure, model in recipes.train(recipe, (pages, aside), typefaces, earlier, threads=threads):
        say(f"step {step}: F-measure {f_measure:.1f}")
        if f_measure > best:
            best = f_measure
            write_whole(output, model)
    click.echo(printable(output))
