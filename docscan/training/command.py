"""The command line that trains a network by its recipe on any folders."""

from dataclasses import replace
from pathlib import Path

import click

from docscan.training import model_file
from docscan.training.material import sources_in
from docscan.training.recipes import Recipe, train
from docscan.training.simulation.shapes import font_files

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def command(recipe: Recipe) -> click.Command:
    @click.command()
    @click.argument("folders", nargs=-1, type=FOLDER)
    @click.option("--fonts", multiple=True, type=FOLDER, help="A folder of font families. Repeatable.")
    @click.option("--steps", default=20_000, show_default=True)
    @click.option("--seed", default=recipe.seed, show_default=True)
    @click.option(
        "--rate", default=recipe.hyperparameters.rate, show_default=True, help="Halve it to fine-tune."
    )
    @click.option("--resume", is_flag=True, help="Go on from the weights in the output file.")
    @click.option("-o", "--output", type=Path, default=recipe.shipped, help="[default: those that ship]")
    def main(
        folders: tuple[Path, ...],
        fonts: tuple[Path, ...],
        steps: int,
        seed: int,
        rate: float,
        resume: bool,
        output: Path,
    ) -> None:
        """FOLDERS hold scans with their lines as NAME.json or their ink as NAME_gt.png, and photographs."""
        own = replace(
            recipe, steps=steps, seed=seed, hyperparameters=replace(recipe.hyperparameters, rate=rate)
        )
        start = output.read_bytes() if resume else None
        done = model_file.steps_done(start, steps) % steps if start else 0
        for step, score, model in train(own, own.read(sources_in(folders)), font_files(fonts), start, done):
            click.echo(f"step {step}: {score:.1f}% right", err=True)
            output.write_bytes(model)

    return main
