"""A DCC becomes a certificate of the register."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from calbench.register.dcc_file import NAMESPACES, Element, read_dcc, ref_types, text_at
from calbench.register.dcc_quantities import UnreadableError
from calbench.register.dcc_rows import ItemKind, Row, Rows, own_settings
from calbench.register.files import STANDARD_FORMAT, Register, RegisterEntry, checked, file_name
from calbench_acquisition.errors import InputError
from calbench_acquisition.files.documents import MAX_SIZE_MB, Document, parse_document
from calbench_acquisition.files.rewriting import rewritten
from calbench_acquisition.files.whole_files import write_whole
from calbench_acquisition.store import upgrade
from calbench_analysis.standards.results import ResultRow

IMPORT_FORMAT = 1
_NOT_GIVEN = "not given"
_CORE = "dcc:administrativeData/dcc:coreData"


@dataclass
class Imported:
    serial: str
    description: str | None
    #: As an entry of a standard's `certificates`.
    certificate: dict[str, Any]
    is_signed: bool = False
    #: Written by calbench, whose signatures it can check for certain.
    is_ours: bool = False
    warnings: list[str] = field(default_factory=list)
    #: Where it is in the register, if it was put there.
    file: Path | None = None

    def as_data(self) -> dict[str, Any]:
        """A standard's file with this one certificate."""
        heading = {"format": str(STANDARD_FORMAT), "serial": self.serial, "description": self.description}
        return {key: x for key, x in heading.items() if x} | {"certificates": [self.certificate]}

    def as_text(self) -> str:
        return rewritten("", self.as_data())

    def as_json(self) -> dict[str, Any]:
        certificate = self.certificate
        return {
            "format": IMPORT_FORMAT,
            "serial": self.serial,
            "description": self.description,
            **{key: certificate.get(key) for key in ("certificate", "date", "due", "laboratory", "replaces")},
            "marks": certificate.get("marks", []),
            "keys": certificate.get("keys", {}),
            "rows": certificate["results"],
            "file": self.file and self.file.as_posix(),
            "warnings": self.warnings,
        }


def import_certificate(
    path: Path,
    register: Path | None = None,
    *,
    serial: str | None = None,
    due: date | None = None,
    kind: ItemKind | None = None,
) -> Imported:
    """With `register`, it is added to the standard's file there, or begins one."""
    root = read_dcc(path)
    try:
        imported = _read(root, path, (serial or "").strip(), due, kind)
    except UnreadableError as error:
        raise InputError(str(error), path, error.line) from None
    try:
        checked(Document(str(path), "", imported.as_data()))
    except InputError as error:
        raise InputError(f"{error.key.rpartition('.')[2]}: {error.cause}", path) from None
    if register:
        add_to_register(imported, register)
    if "due" not in imported.certificate:
        imported.warnings.append("it names no date of recalibration, so it is never due; give --due")
    return imported


def _claims_signature(root: Element) -> bool:
    """An issued DCC says when it was signed, also after its signature has been taken off."""
    return root.find("{http://www.w3.org/2000/09/xmldsig#}Signature") is not None or any(
        "calbench_signingTime" in ref_types(x) for x in root.iterfind(".//dcc:identification", NAMESPACES)
    )


def _read(root: Element, path: Path, serial: str, due: date | None, kind: ItemKind | None) -> Imported:
    items = root.findall("dcc:administrativeData/dcc:items/dcc:item", NAMESPACES)
    if len(items) != 1:
        raise InputError(f"is for {len(items)} items, and a standard's certificate is for one", path)
    found, own_serial = Rows(root, kind), _serial(items[0])
    if not (serial or own_serial):
        raise InputError("does not give the item's serial number; give it as --serial", path)
    if serial and own_serial and serial != own_serial:
        found.warnings.append(f"the DCC itself gives the serial number {own_serial}")
    statements = root.findall("dcc:administrativeData/dcc:statements/dcc:statement", NAMESPACES)
    names = {(text_at(x, "dcc:name") or "").lower() for x in statements}
    marks = [mark for mark in ("simulated", "draft") if mark in names]
    found.warnings += [
        f"it is marked {x.upper()}, and so is every certificate that rests on it" for x in marks
    ]
    recalibration = next((x for x in statements if "basic_recalibration" in ref_types(x)), None)
    due_text = due.isoformat() if due else (text_at(recalibration, "dcc:date") or "")[:10]
    # A simulated night ends tomorrow.
    day = text_at(root, f"{_CORE}/dcc:{'begin' if 'simulated' in marks else 'end'}PerformanceDate")
    begun = text_at(root, f"{_CORE}/dcc:beginPerformanceDate")
    if day and begun and day[:10] < begun[:10]:
        raise InputError(f"its calibration ends on {day[:10]}, before it begins on {begun[:10]}", path)
    is_ours = text_at(root, "dcc:administrativeData/dcc:dccSoftware/dcc:software/dcc:name") == "calbench"
    certificate = {
        "certificate": text_at(root, f"{_CORE}/dcc:uniqueIdentifier"),
        "date": (day or "")[:10],
        "due": due_text,
        "laboratory": _given(text_at(root, ".//dcc:calibrationLaboratory/dcc:contact/dcc:name")),
        "replaces": text_at(root, f"{_CORE}/dcc:reportAmendedSubstituted/dcc:replacedUniqueIdentifier"),
        "adjusted": found.is_adjusted and "true",
        "marks": marks,
        "keys": _ratio(root, found.warnings),
        "results": _distinct(found, path, is_ours=is_ours),
    }
    return Imported(
        serial or own_serial or "",
        _given(text_at(items[0], "dcc:name")),
        {key: x for key, x in certificate.items() if x},
        _claims_signature(root),
        is_ours,
        found.warnings,
    )


def _given(text: str | None) -> str | None:
    return None if text == _NOT_GIVEN else text


def _serial(item: Element) -> str | None:
    entries = item.findall("dcc:identifications/dcc:identification", NAMESPACES)
    typed = [x for x in entries if "basic_serialNumber" in ref_types(x)]
    named = [x for x in entries if re.search("(?i)serial|serien|s/n", text_at(x, "dcc:name") or "")]
    return _given(text_at(next(iter([*typed, *named]), None), "dcc:value"))


def _ratio(root: Element, warnings: list[str]) -> dict[str, str]:
    """The corrections of a divider hold for the ratio with which its readings were multiplied."""
    if not root.xpath("//dcc:quantity[contains(@refType, 'calbench_correction')]", namespaces=NAMESPACES):
        return {}
    for point in root.iterfind(".//dcc:measurementResult", NAMESPACES):
        if ratio := own_settings(point).get("ratio"):
            return {"ratio": f"{float(ratio.value):.10g}"}
    for method in root.iterfind(".//dcc:usedMethod", NAMESPACES):
        if found := upgrade.dcc_ratio(text_at(method, "dcc:description")):
            return {"ratio": found}
    warnings.append("it does not say for which ratio its corrections hold; give that one as `ratio`")
    return {}


def _distinct(found: Rows, path: Path, *, is_ours: bool) -> list[Row]:
    """One row a point. Of several that agree, the least certain is kept."""
    by_point: dict[object, list[tuple[Row, ResultRow, int]]] = defaultdict(list)
    for row, line in found.rows:
        try:
            valid = Document("", "", row).validate(ResultRow)
        except InputError as error:
            raise InputError(f"{error.key}: {error.cause}", path, line) from None
        by_point[valid.identity].append((row, valid, line))
    kept = []
    for alike in by_point.values():
        row, valid, line = max(alike, key=lambda x: _uncertainty_of(x[1]))
        if all(_agree(valid, other) for _, other, _ in alike if other is not valid):
            kept.append(row)
            text = f"of several results for {valid.describe()}, the least certain is kept"
            found.warnings += [text] * (len(alike) > 1)
            continue
        cause = f"its results for {valid.describe()} differ by more than their uncertainties"
        if not is_ours:
            raise InputError(f"{cause}; ask the laboratory which holds", path, line)
        # A job may measure one point in two ways that a row cannot tell apart, such as on two inputs.
        found.warnings.append(f"{cause}, and are left out")
    if not kept:
        raise InputError("; ".join(["has no result that a standard can use", *found.warnings[:3]]), path)
    return kept


def _agree(one: ResultRow, other: ResultRow) -> bool:
    """Tell whether they lie within the sum of their uncertainties at k = 2."""
    a, b = one.row.at(), other.row.at()
    apart = (
        a.true_value - b.true_value if one.true_value and a.true_value and b.true_value else a.error - b.error
    )
    return abs(apart) <= 2 * (_uncertainty_of(one) + _uncertainty_of(other))


def _uncertainty_of(result: ResultRow) -> float:
    return result.row.at().uncertainty.standard_uncertainty


def add_to_register(imported: Imported, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock", timeout=10):
            entry = Register(folder).find(imported.serial)
            path = entry.path if entry else _unused(folder / file_name(imported.serial))
            text = _extended(entry, imported) if entry else imported.as_text()
            if text is not None:
                if len(text.encode()) > MAX_SIZE_MB * 1_000_000:
                    raise InputError(f"would grow beyond {MAX_SIZE_MB} MB; move old certificates out", path)
                checked(parse_document(text, str(path)))
                write_whole(path, text)
    except Timeout:
        raise InputError("another process is writing to this register", folder) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", folder) from error
    imported.file = path


def _unused(path: Path) -> Path:
    """Two serial numbers may come to one name, and some systems ignore its case."""
    taken, stem, number = {x.name.casefold() for x in path.parent.iterdir()}, path.stem, 1
    while path.name.casefold() in taken:
        path = path.with_stem(f"{stem}-{(number := number + 1)}")
    return path


def _keep_due(entry: RegisterEntry, imported: Imported) -> None:
    """An amendment is of the same calibration, so the next one is due no later."""
    new = imported.certificate
    for old in entry.standard.certificates:
        is_same = (old.certificate, old.date.isoformat()) == (new.get("replaces"), new["date"])
        if is_same and old.due and "due" not in new:
            heading = {"certificate": new["certificate"], "date": new["date"], "due": old.due.isoformat()}
            imported.certificate = heading | new


def _extended(entry: RegisterEntry, imported: Imported) -> str | None:
    """The file's own text, comments and all, with one more certificate. None where it has it already."""
    _keep_due(entry, imported)
    document, new = entry.document, imported.certificate
    for index, old in enumerate(entry.standard.certificates):
        if old.certificate == new["certificate"]:
            if all(document.data["certificates"][index].get(key) == new.get(key) for key in (*new, "marks")):
                imported.warnings.append("the register has this certificate already")
                return None
            cause = "this has the same number, but says something else; take it out if the new one is right"
            raise document.error(("certificates", index), cause)
    if "simulated" in new.get("marks", ()) and any(
        "simulated" not in x.marks for x in entry.standard.certificates
    ):
        raise InputError(
            "this standard is a real one; keep SIMULATED certificates in a register of their own", entry.path
        )
    return rewritten(document.text, document.data | {"certificates": [*document.data["certificates"], new]})
