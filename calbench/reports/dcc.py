"""certificate.xml: a PTB Digital Calibration Certificate, schema 3.3.0. It states what the PDF states."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from importlib.metadata import version
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from calbench.reports.certificate import DRAFT, Certificate
from calbench.reports.dsi import dsi_unit
from calbench.reports.text import printable
from calbench.results.calibration import Calibration
from calbench.results.listed_standards import ListedStandard
from calbench.views.notes import stated_notes
from calbench.views.numbers import figure_number, plain
from calbench_analysis.conformity.findings import Finding
from calbench_analysis.conformity.rules import Conformity, Verdict
from calbench_analysis.conformity.tolerances import Limits
from calbench_analysis.jobs.job import Point
from calbench_analysis.uncertainty.model import Figure
from calbench_analysis.uncertainty.result import Result

_NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_MAKERS = {prefix: ElementMaker(namespace=uri, nsmap=_NAMESPACES) for prefix, uri in _NAMESPACES.items()}
#: For what the schema requires and a draft lacks.
_NOT_GIVEN = "not given"
_VERDICTS = {
    Verdict.PASS: "pass",
    Verdict.CONDITIONAL_PASS: "conditionalPass",
    Verdict.CONDITIONAL_FAIL: "conditionalFail",
    Verdict.FAIL: "fail",
}
_BEFORE, _AFTER = "beforeAdjustment", "afterAdjustment"
_SERIAL = "basic_serialNumber"
_ERROR, _MEASURED, _REFERENCE = "basic_measurementError", "basic_measuredValue", "basic_referenceValue"
_ROOM = {"temperature": "basic_temperature", "humidity": "basic_humidityRelative"}
#: The refTypes of what `verify` reads from an issued file.
RUN_HASH, REVIEWER = "calbench_runHash", "calbench_reviewer"
SIGNING_TIME, SIGNING_CERTIFICATE = "calbench_signingTime", "calbench_signingCertificate"

Element = Any


def dcc_document(certificate: Certificate) -> bytes:
    root = _node(
        "digitalCalibrationCertificate", _administrative_data(certificate), _measurement_results(certificate)
    )
    root.set("schemaVersion", "3.3.0")
    return bytes(etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True))


def _node(tag: str, *children: Element | str | None, ref: str | None = None) -> Element:
    prefix, _, name = tag.rpartition(":")
    attributes = {"refType": ref} if ref else {}
    return _MAKERS[prefix or "dcc"](name, attributes, *(x for x in children if x is not None))


def _group(tag: str, *children: Element | None) -> Element | None:
    """An element that may not be empty."""
    return element if len(element := _node(tag, *children)) else None


def _leaf(tag: str, value: object) -> Element | None:
    text = "" if value is None else printable(str(value))
    return _node(tag, text) if text else None


def _text(tag: str, *lines: str | None) -> Element | None:
    return _group(tag, *(_leaf("content", line) for line in lines))


def _required(text: str | None) -> str:
    return printable(text or "") or _NOT_GIVEN


def _contact(tag: str, party: Any, country: str | None = None) -> Element:
    name, address, contact = (party.name, party.address, party.contact) if party else (None, None, None)
    location = _node("location", _leaf("countryCode", country), _text("further", _required(address), contact))
    return _node(tag, _text("name", _required(name)), location)


def _identification(issuer: str, name: str, value: str | None, ref: str | None = None) -> Element | None:
    if (leaf := _leaf("value", value)) is None:
        return None
    return _node("identification", _leaf("issuer", issuer), leaf, _text("name", name), ref=ref)


def _administrative_data(certificate: Certificate) -> Element:
    job, laboratory = certificate.job, certificate.laboratory
    software = _node("software", _text("name", "calbench"), _leaf("release", version("calbench")))
    return _node(
        "administrativeData",
        _node("dccSoftware", software),
        _core_data(certificate),
        _node("items", _item(certificate)),
        _node(
            "calibrationLaboratory",
            _contact("contact", laboratory, laboratory.country if laboratory else None),
            _leaf("cryptElectronicSignature", certificate.review and "true"),
        ),
        _node("respPersons", *_people(certificate)),
        _contact("customer", job.customer),
        _node("statements", *_statements(certificate)),
    )


def _core_data(certificate: Certificate) -> Element:
    job, laboratory, words = certificate.job, certificate.laboratory, certificate.wording
    first_day, last_day = certificate.provenance.days or (certificate.issued, certificate.issued)
    replacement = None
    if certificate.replaces:
        replacement = _node(
            "reportAmendedSubstituted",
            _leaf("typeOfChange", "substituted"),
            _leaf("replacedUniqueIdentifier", certificate.replaces),
        )
    run_hash = certificate.provenance.hash
    return _node(
        "coreData",
        _leaf("countryCodeISO3166_1", (laboratory.country if laboratory else None) or "ZZ"),
        _leaf("usedLangCodeISO639_1", "en"),
        _leaf("mandatoryLangCodeISO639_1", "en"),
        _leaf("uniqueIdentifier", certificate.number),
        _node(
            "identifications",
            _identification("calibrationLaboratory", "SHA-256 of the run's records", run_hash, RUN_HASH),
            *_signing(certificate),
            _identification("customer", words.order, job.customer.order if job.customer else None),
        ),
        _leaf("receiptDate", job.item.received),
        _leaf("beginPerformanceDate", first_day),
        _leaf("endPerformanceDate", last_day),
        _leaf("performanceLocation", "other" if job.certificate.location else "laboratory"),
        _leaf("issueDate", certificate.issued),
        replacement,
    )


def _signing(certificate: Certificate) -> Iterator[Element | None]:
    if review := certificate.review:
        issuer = "calibrationLaboratory"
        yield _identification(issuer, "Reviewed and signed at", review.time.isoformat(), SIGNING_TIME)
        for digest in review.fingerprints:
            yield _identification(
                issuer, "SHA-256 of a certificate in the signature", digest, SIGNING_CERTIFICATE
            )


def _item(certificate: Certificate) -> Element:
    item = certificate.job.item
    serial = _identification("manufacturer", certificate.wording.serial, _required(item.serial), _SERIAL)
    return _node(
        "item",
        _text("name", _required(item.description or item.model)),
        _text("description", item.condition),
        _group("manufacturer", _text("name", item.manufacturer)),
        _leaf("model", item.model),
        _node("identifications", serial),
    )


def _people(certificate: Certificate) -> list[Element]:
    signatory = certificate.signatory
    people = [
        _node(
            "respPerson",
            _node("person", _text("name", _required(signatory.name if signatory else None))),
            _leaf("role", signatory.role if signatory else None),
            _leaf("mainSigner", "true"),
        )
    ]
    if (operator := _group("person", _text("name", certificate.job.operator))) is not None:
        people.append(_node("respPerson", operator, _leaf("role", certificate.wording.operator)))
    if review := certificate.review:
        reviewer = _node("person", _text("name", review.reviewer))
        people.append(
            _node("respPerson", reviewer, _leaf("role", certificate.wording.reviewer), ref=REVIEWER)
        )
    return people


def _statement(name: str, *lines: str | None, ref: str | None = None) -> Element | None:
    declaration = _text("declaration", *lines)
    return None if declaration is None else _node("statement", _text("name", name), declaration, ref=ref)


def _statements(certificate: Certificate) -> list[Element | None]:
    words, details, laboratory = certificate.wording, certificate.job.certificate, certificate.laboratory
    statements = [
        *(
            _statement(mark, line, *(certificate.missing if mark == DRAFT else ()))
            for mark, line in certificate.marks.items()
        ),
        _statement(certificate.title, words.scope, laboratory.accreditation if laboratory else None),
        _statement(words.changes, *certificate.changes),
        _statement(words.as_found, certificate.adjustment),
        _statement(words.location, details.location),
        _statement(words.standards, words.traceability),
        _statement(words.departures, *certificate.departures or [words.no_departures]),
        _statement(words.reservations, *certificate.reservations),
        _statement(words.remarks, details.remarks),
    ]
    if verdict := certificate.calibration.verdicts.overall:
        statements.append(
            _node(
                "statement",
                _text("name", words.conformity),
                _leaf("norm", "ILAC G8"),
                _leaf("reference", details.specification),
                _text("declaration", certificate.decision_rule),
                _leaf("conformity", _VERDICTS.get(verdict)),
                ref="basic_conformity",
            )
        )
    return statements


def _measurement_results(certificate: Certificate) -> Element:
    left, found = certificate.calibration, certificate.calibration.as_found
    states = [(left, _AFTER), (found, _BEFORE)] if found else [(left, None)]
    methods = (
        _node(
            "usedMethod",
            _text("name", certificate.method.title),
            _text("description", certificate.description),
            ref="basic_calibrationMethod",
        ),
        _node(
            "usedMethod",
            _text("name", "Expanded uncertainty"),
            _text("description", certificate.wording.uncertainty),
            _leaf("norm", "JCGM 100"),
            ref="basic_uncertainty",
        ),
    )
    return _node(
        "measurementResults",
        _node("usedMethods", *methods),
        _group("measuringEquipments", *(_equipment(certificate, x) for x in certificate.standards)),
        _group("influenceConditions", *_room(certificate)),
        *(entry for calibration, state in states for entry in _points(certificate, calibration, state)),
    )


def _equipment(certificate: Certificate, standard: ListedStandard) -> Element:
    words = certificate.wording
    return _node(
        "measuringEquipment",
        _text("name", standard.name),
        _text("description", f"{words.due}: {standard.due}" if standard.due else None),
        _certificate_of(standard, words.certificate),
        _group(
            "identifications",
            _identification("manufacturer", words.serial, standard.serial, _SERIAL),
            _identification("other", words.certificate, standard.certificate),
        ),
        ref="basic_normalUsed",
    )


def _certificate_of(standard: ListedStandard, title: str) -> Element | None:
    if (number := _leaf("referralID", standard.certificate)) is None:
        return None
    # The schema wants a hash of the document. PTB's examples write this where there is none.
    no_hash = (_leaf(tag, "analogue") for tag in ("procedure", "value"))
    return _node("certificate", _text("referral", title), number, *no_hash)


def _room(certificate: Certificate) -> list[Element]:
    conditions = []
    for condition in certificate.room:
        name, ref = getattr(certificate.wording, condition.name), _ROOM[condition.name]
        extremes = (
            _quantity("Minimum", condition.least, condition.unit, f"{ref}Min"),
            _quantity("Maximum", condition.greatest, condition.unit, f"{ref}Max"),
        )
        conditions.append(_node("influenceCondition", _text("name", name), _node("data", *extremes), ref=ref))
    return conditions


def _points(certificate: Certificate, calibration: Calibration, state: str | None) -> Iterator[Element]:
    by_point = defaultdict(list)
    for result in calibration.evaluation.results:
        by_point[result.point].append(result)
    for point in calibration.job.points:
        entries = [_result(certificate, calibration, point, result) for result in by_point[point.name]]
        if finding := calibration.evaluation.findings.get(point.name):
            entries.append(_finding(finding))
        nothing = _node("result", _text("name", "No results"), _node("data", _text("text", "Not measured.")))
        yield _node(
            "measurementResult",
            _text(
                "name", f"{point.name} ({certificate.wording.as_found})" if state == _BEFORE else point.name
            ),
            _text("description", point.describe()),
            _group(
                "influenceConditions",
                _settings(calibration.job.settings_at(point)),
                _adjustment(certificate, state),
            ),
            _node("results", *entries or [nothing]),
        )


def _finding(finding: Finding) -> Element:
    verdict = _node("metaData", _leaf("conformity", _VERDICTS.get(finding.verdict)), ref="basic_conformity")
    quantity = _node(
        "quantity",
        _text("noQuantity", finding.notice.text),
        _node("measurementMetaData", verdict),
        ref="calbench_finding",
    )
    return _node("result", _text("name", "No value"), _node("data", quantity))


def _settings(figures: list[Figure]) -> Element | None:
    quantities = (_quantity(x.label, plain(x.value), x.unit, f"calbench_setting_{x.key}") for x in figures)
    settings = _group("data", *quantities)
    return None if settings is None else _node("influenceCondition", _text("name", "Settings"), settings)


def _adjustment(certificate: Certificate, state: str | None) -> Element | None:
    if state is None:
        return None
    words = certificate.wording.as_found if state == _BEFORE else certificate.wording.as_left
    data = _node("data", _text("text", words))
    return _node("influenceCondition", _text("name", "Adjustment"), _leaf("status", state), data)


def _result(certificate: Certificate, calibration: Calibration, point: Point, result: Result) -> Element:
    model, conformity = result.model, calibration.verdicts.of(result)
    value, own_ref = result.stated()[0], f"calbench_{result.quantity}"
    if model.is_correction:
        # Other programs know errors only. A limit on the correction is the opposite limit on the error.
        mirrored = conformity and replace(
            conformity, limits=Limits(-conformity.limits.upper, -conformity.limits.lower)
        )
        error = f"{Decimal(value).copy_negate():f}" if Decimal(value) else value
        stated = [
            _with_uncertainty(model.label, value, own_ref, result, conformity),
            _with_uncertainty("Error", error, _ERROR, result, mirrored),
        ]
    else:
        common = _ERROR if calibration.job.measurand_at(point, result.quantity).is_deviation else _MEASURED
        stated = [_with_uncertainty(model.label, value, f"{common} {own_ref}", result, conformity)]
    figures = [_figure(figure, result, ref) for figure, ref in _figure_refs(result).items()]
    notes = [x.text for x in stated_notes(result)]
    if certificate.job.certificate.as_published:
        notes += [certificate.wording.as_published_legend] if model.as_published else []
        notes += [x.text for x in model.published_notes]
        figures += [
            _figure(replace(x, label=f"As published: {x.label}"), result, f"calbench_as_published_{x.key}")
            for x in model.as_published
        ]
    return _node(
        "result", _text("name", model.label), _text("description", *notes), _node("data", *stated, *figures)
    )


def _figure_refs(result: Result) -> dict[Figure, str]:
    refs = {figure: f"calbench_{figure.key}" for figure in result.model.figures}
    for figure, common in ((result.model.reference_value, _REFERENCE), (result.model.indication, _MEASURED)):
        if figure:
            refs[figure] = f"{common} {refs.get(figure, '')}".strip()
    return refs


def _figure(figure: Figure, result: Result, ref: str) -> Element:
    return _quantity(figure.label, figure_number(figure, result), figure.unit, ref)


def _with_uncertainty(
    name: str, value: str, ref: str, result: Result, conformity: Conformity | None
) -> Element:
    quantity = _quantity(name, value, result.unit, ref)
    expanded = _node(
        "si:expandedMU",
        _leaf("si:valueExpandedMU", result.stated()[1]),
        _leaf("si:coverageFactor", f"{result.coverage_factor:.4g}"),
        _leaf("si:coverageProbability", plain(round(result.coverage_probability, 4))),
    )
    quantity[-1].append(_node("si:measurementUncertaintyUnivariate", expanded))
    if conformity:
        quantity.append(_node("measurementMetaData", _conformity(conformity, result.unit)))
    return quantity


def _conformity(conformity: Conformity, unit: str) -> Element:
    limits, band = conformity.limits, conformity.guard_band
    borders = [
        ("Lower tolerance limit", limits.lower, "basic_toleranceLimitLower"),
        ("Upper tolerance limit", limits.upper, "basic_toleranceLimitUpper"),
        ("Lower acceptance limit", limits.lower + band, "basic_acceptanceLimitLower"),
        ("Upper acceptance limit", limits.upper - band, "basic_acceptanceLimitUpper"),
    ]
    data = [_quantity(name, plain(limit), unit, ref) for name, limit, ref in borders if limit.is_finite()]
    if conformity.test_uncertainty_ratio is not None:
        data.append(_quantity("Test uncertainty ratio", conformity.ratio_text(), "1"))
    data.append(_quantity("Probability of conformity", f"{conformity.probability:.6f}", "1"))
    verdict = _leaf("conformity", _VERDICTS.get(conformity.verdict))
    return _node("metaData", verdict, _node("data", *data), ref="basic_conformity")


def _quantity(name: str, number: str, unit: str, ref: str | None = None) -> Element:
    if spelt := dsi_unit(unit):
        content = _node("si:real", _leaf("si:value", number), _leaf("si:unit", spelt))
    else:
        content = _text("noQuantity", f"{number} {unit}")
    return _node("quantity", _text("name", name), content, ref=ref)
