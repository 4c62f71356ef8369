import click

from docscan.errors import UsageError

from .parameters import complete_built_in


@click.command()
@click.argument("name", required=False, shell_complete=complete_built_in)
def pipelines(name: str | None) -> None:
    """List the built-in pipelines, or print one to copy.

    \b
    Examples:
      docscan pipelines
      docscan pipelines document > pipeline.yaml
    """
    from docscan.pipeline.loading import built_in_pipelines
    from docscan.pipeline.text import unknown

    texts = {known: path.read_text(encoding="utf-8") for known, path in built_in_pipelines().items()}
    if name is None:
        for known, text in texts.items():
            click.echo(f"{known:12}{text.splitlines()[0].removeprefix('# ')}")
    elif name.casefold() in texts:
        click.echo(texts[name.casefold()], nl=False)
    else:
        raise UsageError(unknown("pipeline", name, texts))
