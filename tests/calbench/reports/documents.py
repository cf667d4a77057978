"""Makes runs to report on, and reads the three files back."""

import io
import json
from functools import lru_cache

from lxml import etree
from openpyxl import load_workbook
from pypdf import PdfReader

from calbench.reports.certificate import read_certificate
from calbench.results.calibration import analyse
from calbench_acquisition.files.documents import parse_document
from tests.support import CASES, case_job, case_text, reference

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
LABORATORY = {"name": "Example Laboratory", "address": "2 Test Road", "country": "GB"}


def complete_job(method="energy-meter", **keys):
    """A case's job as data, with every detail that a certificate requires."""
    data = parse_document(case_text(method), "job.yaml").data
    for place, _ in case_job(method).job.standards_listed():
        node = data
        for key in place:
            node = node.setdefault(key, {}) if isinstance(node, dict) else node[key]
        node |= {"certificate": "EX-1", "due": "2031-05-06"}
    data["item"] = (
        data.get("item", {}) | {"description": "Test equipment", "serial": "0123"} | keys.pop("item", {})
    )
    details = {"signatory": "Test Signatory", "calibrated": "2025-03-04"} | keys.pop("certificate", {})
    return data | {
        "laboratory": LABORATORY,
        "customer": {"name": "Example Utility", "address": "1 Test Street"},
        "room": {"temperature": ["22.5 °C", "23.5 °C"], "humidity": "45 %"},
        "certificate": details,
        **keys,
    }


def write_job(path, job):
    path.write_text(json.dumps(job, ensure_ascii=False), encoding="utf-8")
    return path


def analysed_run(folder, job, readings=None, name="run"):
    readings = readings or CASES / job["method"] / "readings.csv"
    analyse(write_job(folder / f"{name}.yaml", job), readings, folder / name)
    return folder / name


def changes_of(run):
    """What an amendment lists. If it replaces nothing, what it would list had its original been issued."""
    found = read_certificate(run, None, None)
    original = found.life.lineage.state_of(found.amends.get("hash"))
    return found.changes if found.replaces else found.changes_since(original)


def pages(run):
    return list(_pages_of((run / "report" / "certificate.pdf").read_bytes()))


@lru_cache(maxsize=4)
def _pages_of(content):
    """Reading the text back takes longer than typesetting it."""
    texts = (page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    return [" ".join(text.replace("−", "-").split()) for text in texts]


def pdf_text(run):
    return " ".join(pages(run))


def xml(run):
    return etree.parse(run / "report" / "certificate.xml")


def find(node, path):
    return node.xpath(path, namespaces=NAMESPACES)


def assert_valid(run):
    parser = etree.XMLParser(no_network=True, resolve_entities=False)
    etree.XMLSchema(etree.parse(reference("dcc", "v3.3.0", "dcc.xsd"), parser)).assertValid(xml(run))


def workbook(run):
    return load_workbook(run / "report" / "results.xlsx")


def sheet_rows(run, title):
    header, *rows = workbook(run)[title].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def all_text(run):
    """What the PDF, the XML and the workbook say."""
    cells = (str(cell) for sheet in workbook(run) for row in sheet.values for cell in row)
    return pdf_text(run), " ".join(xml(run).getroot().itertext()), " ".join(cells)
