import click

from docscan.errors import UsageError


def _complete_stage(_ctx: click.Context, _param: click.Parameter, start: str) -> list[str]:
    from docscan.stages import stage_names

    return [name for name in stage_names() if name.startswith(start)]


@click.command()
@click.argument("name", required=False, shell_complete=_complete_stage)
def stages(name: str | None) -> None:
    """List the stages, or show one's options, defaults and units.

    \b
    Examples:
      docscan stages
      docscan stages binarize
      docscan stages output
    """
    from docscan.pipeline.reference import describe, option_groups
    from docscan.pipeline.text import unknown

    groups = option_groups()
    page = click.HelpFormatter(max_width=100)
    if name is None:
        page.write_dl([(known, describe(group).summary) for known, group in groups.items()])
    elif name.casefold() in groups:
        about = describe(groups[name.casefold()])
        page.write_text(about.text)
        rows = [(row.name, f"{row.help}. [{row.values}; default: {row.default}]") for row in about.options]
        with page.section("Options"):
            page.write_dl(rows)
        if about.findings:
            with page.section("Findings"):
                page.write_text(", ".join(about.findings))
    else:
        raise UsageError(unknown("stage", name, groups))
    click.echo(page.getvalue(), nl=False)
