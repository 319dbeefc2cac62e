"""`sunspan init`."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from ...scenarios._errors import InputError, unknown
from .options import Overwrite, check_writable
from .terminal import say


def templates() -> dict[str, str]:
    """Each template's text. Its first line says what it is for, and its second how to run it."""
    files = resources.files("sunspan.study").joinpath("_templates").iterdir()
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted(files, key=lambda file: file.name)
    }


def command(
    template: Annotated[
        str, typer.Argument(metavar="[TEMPLATE]", help="One of `sunspan list templates`.")
    ] = "sweep",
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write.")] = Path("study.toml"),
    overwrite: Overwrite = False,
) -> None:
    """Write a commented study file to start from."""
    known = templates()
    if template not in known:
        hint = f" To name the file, use --out {template}." if template.endswith(".toml") else ""
        raise InputError(unknown("template", template, known, "templates") + hint)
    check_writable(out, overwrite)
    text = (
        known[template].replace("study.toml", out.name)
        if out.name.isprintable()
        else known[template]
    )
    out.write_text(text, encoding="utf-8")
    how = known[template].splitlines()[1].removeprefix("#").strip().replace("study.toml", str(out))
    say(f"Wrote {out}. Edit it, or run it as it is:\n\n    {how}")
