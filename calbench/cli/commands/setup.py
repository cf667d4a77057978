"""Commands that get a bench ready."""

from pathlib import Path
from typing import Annotated

import typer

from calbench.cli.common import Json, print_json


def example_of(method: str) -> Path:
    from calbench.methods import example_folder, method_named
    from calbench_acquisition.errors import InputError

    try:
        method_named(method)
    except ValueError as error:
        raise InputError(str(error)) from None
    return example_folder(method)


def write_new(folder: Path, contents: dict[str, bytes]) -> list[Path]:
    from calbench_acquisition.errors import InputError

    paths = {folder / name: content for name, content in contents.items()}
    for path in paths:
        if path.exists():
            raise InputError("already exists, and is never overwritten", path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in paths.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", folder) from error
    return list(paths)


def init(
    method: Annotated[str, typer.Argument(help="The method, such as power-standard.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the files.")],
    as_json: Json = False,
) -> None:
    """Write a commented job and bench to edit."""
    copies = write_new(folder, {x.name: x.read_bytes() for x in sorted(example_of(method).glob("*.*"))})
    if as_json:
        print_json({"format": 1, "files": [str(copy) for copy in copies]})
    else:
        print(
            *(f"Wrote {copy}" for copy in copies), f"Try: calbench run {folder / 'job.yaml'} --sim", sep="\n"
        )


COMMANDS = (init,)
