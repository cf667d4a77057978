"""A job's wirings for the bench, a page each, as PDF or HTML."""

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path

from calbench.reports.text import printable
from calbench.reports.wiring_picture import wiring_svg
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.own_files import write_own
from calbench_acquisition.procedure.rewiring import Sheet

#: The texts come as JSON, so that no name is ever read as markup.
_TYPST = b"""
#set document(date: none)
#set page(paper: "a4", margin: 15mm, numbering: "1 / 1")
#set text(size: 9.5pt)
#for sheet in json(bytes(sys.inputs.sheets)) {
  pagebreak(weak: true)
  heading(sheet.title)
  let picture = image(bytes(sheet.svg), format: "svg", width: 100%)
  layout(size => if measure(picture, width: size.width).height > 150mm {
    image(bytes(sheet.svg), format: "svg", height: 150mm, width: 100%, fit: "contain")
  } else { picture })
  for line in sheet.text.split("\\n") {
    let indent = if line.starts-with(" ") { 5mm } else { 0mm }
    block(above: 0.55em, below: 0.55em, inset: (left: indent), line.trim())
  }
}
"""
_STYLE = (
    "body{font-family:sans-serif}section{break-after:page}svg{max-width:100%;height:auto}"
    "p{white-space:pre-wrap}"
)


def require_known_kind(path: Path) -> None:
    if path.suffix.lower() not in (".pdf", ".html"):
        raise InputError("expected a name that ends in .pdf or .html", path, key="--wiring")


def write_sheets(sheets: Sequence[Sheet], path: Path) -> None:
    require_known_kind(path)
    pages = [
        {"title": printable(x.title), "svg": wiring_svg(x.detail), "text": printable(x.text)} for x in sheets
    ]
    content = _pdf(pages) if path.suffix.lower() == ".pdf" else _html(pages)
    write_own(path, content, "wiring sheet")


def _pdf(pages: list[dict[str, str]]) -> bytes:
    import typst

    from calbench.reports.pdf import installed_fonts

    return typst.compile(_TYPST, font_paths=installed_fonts(), sys_inputs={"sheets": json.dumps(pages)})


def _html(pages: list[dict[str, str]]) -> bytes:
    sections = "".join(
        f"<section><h1>{escape(x['title'])}</h1>{x['svg']}<p>{escape(x['text'])}</p></section>" for x in pages
    )
    head = f'<meta charset="utf-8"><title>Wiring</title><style>{_STYLE}</style>'
    return f'<!doctype html><html lang="en"><head>{head}</head><body>{sections}</body></html>'.encode()
