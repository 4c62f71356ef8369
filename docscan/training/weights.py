"""`make weights`: trains the networks from nothing, on the listed files.

Each run keeps a checkpoint, from which the same command resumes. The shipped weights are replaced only once
a run is complete.
"""

from pathlib import Path

import click

from docscan.training import data, model_file
from docscan.training.command import FOLDER
from docscan.training.recipes import (
    CLOSE_CALLS,
    LETTERING,
    RESTORE,
    RESTORE_AMONG_GHOSTS,
    RESTORE_ON_REAL_PAGES,
    RESTORE_WITH_RULES,
    SEGMENTATION,
    SHAPES,
    SHAPES_AT_USUAL_ODDS,
    THRESHOLD,
    Recipe,
    train,
)

RECIPES = {
    "segmentation": (SEGMENTATION, CLOSE_CALLS),
    "lettering": (LETTERING,),
    "threshold": (THRESHOLD,),
    "shapes": (SHAPES, SHAPES_AT_USUAL_ODDS),
    "restore": (RESTORE, RESTORE_AMONG_GHOSTS, RESTORE_ON_REAL_PAGES, RESTORE_WITH_RULES),
}
"""The phases of each network's run."""


@click.command()
@click.argument("folder", type=FOLDER)
@click.argument("networks", nargs=-1, type=click.Choice(list(RECIPES)))
@click.option(
    "--checkpoints",
    type=click.Path(file_okay=False, path_type=Path),
    default="checkpoints",
    show_default=True,
)
def main(folder: Path, networks: tuple[str, ...], checkpoints: Path) -> None:
    """FOLDER holds the files that docscan/training/data/files.tsv lists. NETWORKS default to all."""
    if missing := data.missing_files(folder):
        raise click.UsageError(
            f"{folder} lacks {len(missing)} of the listed files, such as {missing[0]}; "
            "docscan/training/data/files.tsv says where each is published"
        )
    for name in data.changed_files(folder):
        click.echo(f"{name} has another checksum than the listed one, so the weights will differ", err=True)
    checkpoints.mkdir(parents=True, exist_ok=True)
    for name in networks or RECIPES:
        model = b""
        for phase, recipe in enumerate(RECIPES[name], 1):
            model = _completed(recipe, folder, checkpoints / f"{name}-{phase}.onnx", model)
        recipe.shipped.write_bytes(model)


def _completed(recipe: Recipe, folder: Path, checkpoint: Path, start: bytes) -> bytes:
    """`start` is the result of the phase before, if there is one."""
    model = checkpoint.read_bytes() if checkpoint.exists() else None
    done = model_file.steps_done(model, recipe.steps) if model else 0
    if model and not done:
        raise click.UsageError(f"{checkpoint} is from a run of another length; delete it to start again")
    if done < recipe.steps:
        materials, fonts = recipe.read(data.listed_sources(folder)), data.listed_fonts(folder)
        for step, score, saved in train(recipe, materials, fonts, model or start, done):
            click.echo(f"{checkpoint.stem}, step {step:,} of {recipe.steps:,}: {score:.2f}% right", err=True)
            # A run that is killed while it writes must not lose its last checkpoint.
            checkpoint.with_suffix(".part").write_bytes(saved)
            checkpoint.with_suffix(".part").replace(checkpoint)
    model = checkpoint.read_bytes()
    return model_file.blended(model, start, recipe.retained) if recipe.retained else model


if __name__ == "__main__":
    main()
