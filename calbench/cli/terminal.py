"""Tables on standard output."""

from rich import box
from rich.console import Console
from rich.table import Table


def output_console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console


def new_table(*headers: str, title: str | None = None) -> Table:
    """A header that starts with `>` makes its column flush right."""
    table = Table(
        box=box.SIMPLE_HEAD,
        title=title,
        title_justify="left",
        title_style="bold",
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for header in headers:
        # Folded, never cut: a number with its tail missing is another number.
        table.add_column(
            header.lstrip(">"), justify="right" if header.startswith(">") else "left", overflow="fold"
        )
    return table
