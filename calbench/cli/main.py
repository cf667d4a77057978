"""The `calbench` program."""

import importlib
import io
import os
import sys
from typing import Annotated

import typer

from calbench.cli.common import print_json
from calbench.exits import Exit

#: In the order in which `--help` lists them.
_COMMAND_MODULES = (
    "measure",
    "setup",
    "spec",
    "contact",
    "bench",
    "plan",
    "queue",
    "console",
    "results",
    "issue",
    "verify",
    "standards",
    "compare",
    "uncertainty",
    "waveform",
    "validate",
    "sim",
)


def _options(
    context: typer.Context,
    is_asked: Annotated[bool, typer.Option("--version", help="Print calbench's version.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="With --version: print it as JSON.")] = False,
) -> None:
    if is_asked:
        from importlib.metadata import version

        if as_json:
            print_json({"format": 1, "version": version("calbench")})
        else:
            print(f"calbench {version('calbench')}")
        raise typer.Exit
    if as_json:
        context.fail("--json goes after the command, or with --version")


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Electrical calibration from cable to certificate. Try `calbench demo`.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_options)
    for name in _COMMAND_MODULES:
        module = importlib.import_module(f"calbench.cli.commands.{name}")
        for command in module.COMMANDS:
            if isinstance(command, typer.Typer):
                app.add_typer(command)
            else:
                app.command(context_settings=getattr(module, "CONTEXT", None))(command)
    return app


def main() -> None:
    # The allocator that pyarrow brings reads a long table more slowly, and keeps the memory afterwards.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # A redirected stream on Windows has a legacy code page, which lacks Ω and φ.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    from calbench_acquisition.errors import InputError, StoreError

    try:
        build_app()(prog_name="calbench")
    except InputError as error:
        from calbench import refusals

        print(f"error: {error}", file=sys.stderr)
        refusals.leave(error)
        sys.exit(Exit.BAD_INPUT)
    except StoreError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(Exit.FAILED)
