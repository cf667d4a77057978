"""certificate.pdf. Typst gets the certificate as JSON, so that no name is ever read as markup."""

import io
import json
import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import typst

from calbench.laboratory import STAND_IN
from calbench.reports.certificate import Certificate
from calbench.reports.template_data import template_data
from calbench_acquisition.errors import InputError

_PACKAGE = re.compile(rb'"@[\w-]+/[\w-]+:')
_FONT_FOR = dict.fromkeys(
    ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH"), "Noto Serif CJK SC"
)
_MOST_SHOWN = 12


def pdf_document(certificate: Certificate, dcc: bytes | None = None) -> tuple[bytes, list[str]]:
    """The PDF, and warnings about it. One that is being issued carries its signed `dcc`, and is PDF/A-3."""
    template = certificate.letterhead.get("template")
    if template and _PACKAGE.search(template):
        raise InputError("a template cannot import Typst packages", key="laboratory.template")
    logo = (
        _resource("emblem.svg") if certificate.laboratory is STAND_IN else certificate.letterhead.get("logo")
    )
    logo_name = f"logo.{_image_format(logo)}" if logo else None
    data = template_data(certificate, logo_name) | {"has_own_template": bool(template)}
    text = json.dumps(data, ensure_ascii=False, allow_nan=False)
    sources = {
        "main.typ": _resource("main.typ"),
        "template.typ": template or _resource("template.typ"),
        "certificate.json": text.encode("utf-8"),
    }
    if dcc:
        sources["certificate.xml"] = dcc
    if logo and logo_name:
        sources[logo_name] = _for_archives(logo)
    with TemporaryDirectory(prefix="calbench-") as folder:
        for name, content in sources.items():
            Path(folder, name).write_bytes(content)
        try:
            printed = text + (template or b"").decode("utf-8", "replace")
            return _compile(Path(folder, "main.typ"), printed, is_issued=bool(dcc))
        except typst.TypstError as error:
            cause = f"cannot typeset the certificate; check the logo and the template\n{error.diagnostic}"
            raise InputError(cause.strip()) from None


def typeset_label(source: bytes, data: str) -> tuple[bytes, list[str]]:
    """The sticker, and warnings about it."""
    pdf = typst.compile(source, font_paths=installed_fonts(), sys_inputs={"label": data})
    return pdf, _missing_fonts(data, "label.pdf")


@cache
def installed_fonts() -> typst.Fonts:
    return typst.Fonts()


def _resource(name: str) -> bytes:
    return files("calbench.reports").joinpath(name).read_bytes()


def _image_format(image: bytes) -> str:
    return "png" if image.startswith(b"\x89PNG") else "jpg" if image.startswith(b"\xff\xd8") else "svg"


def _for_archives(image: bytes) -> bytes:
    """A logo from a print shop is often in CMYK, which PDF/A takes only with a profile of the press."""
    from PIL import Image

    with suppress(OSError, Image.DecompressionBombError), Image.open(io.BytesIO(image)) as opened:
        if opened.format == "JPEG" and opened.mode == "CMYK" and not opened.info.get("icc_profile"):
            opened.convert("RGB").save(converted := io.BytesIO(), "JPEG", quality=95, subsampling=0)
            return converted.getvalue()
    return image


def _compile(main: Path, text: str, *, is_issued: bool) -> tuple[bytes, list[str]]:
    # PDF/A is the form for archives. It also refuses a character that no font has, where plain PDF
    # prints an empty box and says nothing.
    try:
        pdf, notices = typst.compile_with_warnings(
            main, font_paths=installed_fonts(), pdf_standards="a-3b" if is_issued else "a-2b"
        )
        warnings = []
    except typst.TypstError as refusal:
        pdf, notices = typst.compile_with_warnings(main, font_paths=installed_fonts())
        warnings = _missing_fonts(text) or [f"certificate.pdf is not PDF/A: {refusal.message}"]
        if is_issued:
            raise InputError(f"only PDF/A is issued: {'; '.join(warnings)}") from None
    return pdf, [*warnings, *dict.fromkeys(f"the certificate's template: {x.message}" for x in notices)]


def _missing_fonts(text: str, name: str = "certificate.pdf") -> list[str]:
    lacking = defaultdict(list)
    for character in dict.fromkeys(text):
        if not character.isascii() and not _can_print(character):
            script = unicodedata.name(character, "").partition(" ")[0]
            lacking[_FONT_FOR.get(script, "")].append(character)
    return [
        f"no installed font has {_list(characters)}, so {name} shows empty boxes; "
        + (
            f"install the font {font}"
            if font
            else "install a font that does, such as Noto Sans for that script"
        )
        for font, characters in lacking.items()
    ]


def _can_print(character: str) -> bool:
    try:
        typst.compile(
            b"#set document(date: datetime.today())\n#sys.inputs.character",
            font_paths=installed_fonts(),
            sys_inputs={"character": character},
            pdf_standards="a-2b",
        )
    except typst.TypstError:
        return False
    return True


def _list(characters: list[str]) -> str:
    first = characters[0]
    shown = "".join(characters[:_MOST_SHOWN]) + ("…" if len(characters) > _MOST_SHOWN else "")
    return (
        f"'{shown}' ({unicodedata.name(first, f'U+{ord(first):04X}')}{', …' if len(characters) > 1 else ''})"
    )
