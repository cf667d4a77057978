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


def init(
    method: Annotated[str, typer.Argument(help="The method, such as power-standard.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the files.")],
    as_json: Json = False,
) -> None:
    """Write a commented job and bench to edit."""
    from calbench_acquisition.errors import InputError

    copies = {folder / example.name: example for example in sorted(example_of(method).glob("*.*"))}
    for copy in copies:
        if copy.exists():
            raise InputError("already exists, and is never overwritten", copy)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for copy, example in copies.items():
            copy.write_bytes(example.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", folder) from error
    if as_json:
        print_json({"format": 1, "files": [str(copy) for copy in copies]})
    else:
        print(
            *(f"Wrote {copy}" for copy in copies), f"Try: calbench run {folder / 'job.yaml'} --sim", sep="\n"
        )


COMMANDS = (init,)
