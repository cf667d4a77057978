"""certificate.xml: a PTB Digital Calibration Certificate, schema 3.3.0. It states what the PDF states."""

from collections.abc import Iterator
from typing import Any

from lxml import etree

from calbench.reports.certificate import DRAFT, Certificate
from calbench.reports.dcc_elements import (
    LANGUAGE,
    SERIAL,
    VERDICTS,
    Element,
    group,
    identification,
    leaf,
    node,
    software,
    text,
)
from calbench.reports.dcc_results import measurement_results
from calbench.reports.item_facts import item_facts, set_up_lines
from calbench.reports.text import printable, without_backticks
from calbench.results.country import country_of
from calbench.views.scope import accreditation_of, legend_of

#: For what the schema requires and a draft lacks.
_NOT_GIVEN = "not given"
#: The schema requires a code, and one that is guessed would be signed as true.
_UNKNOWN_COUNTRY = "ZZ"
#: The refTypes of what `verify` reads from an issued file.
RUN_HASH, REVIEWER = "calbench_runHash", "calbench_reviewer"
SIGNING_TIME, SIGNING_CERTIFICATE = "calbench_signingTime", "calbench_signingCertificate"


def dcc_document(certificate: Certificate) -> bytes:
    root = node(
        "digitalCalibrationCertificate", _administrative_data(certificate), measurement_results(certificate)
    )
    root.set("schemaVersion", "3.3.0")
    return bytes(etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True))


def _required(given: str | None) -> str:
    return printable(given or "") or _NOT_GIVEN


def _contact(tag: str, party: Any, country: str | None = None) -> Element:
    name, address, contact = (party.name, party.address, party.contact) if party else (None, None, None)
    location = node("location", leaf("countryCode", country), text("further", _required(address), contact))
    return node(tag, text("name", _required(name)), location)


def _administrative_data(certificate: Certificate) -> Element:
    job, laboratory = certificate.job, certificate.laboratory
    return node(
        "administrativeData",
        node("dccSoftware", software()),
        _core_data(certificate),
        node("items", _item(certificate)),
        node(
            "calibrationLaboratory",
            _contact("contact", laboratory, country_of(laboratory)),
            leaf("cryptElectronicSignature", certificate.review and "true"),
        ),
        node("respPersons", *_people(certificate)),
        _contact("customer", job.customer),
        node("statements", *_statements(certificate)),
    )


def _core_data(certificate: Certificate) -> Element:
    job, laboratory, words = certificate.job, certificate.laboratory, certificate.wording
    first_day, last_day = certificate.provenance.days or (certificate.issued, certificate.issued)
    replacement = None
    if certificate.replaces:
        replacement = node(
            "reportAmendedSubstituted",
            leaf("typeOfChange", "substituted"),
            leaf("replacedUniqueIdentifier", certificate.replaces),
        )
    run_hash = certificate.provenance.hash
    return node(
        "coreData",
        leaf("countryCodeISO3166_1", country_of(laboratory) or _UNKNOWN_COUNTRY),
        leaf("usedLangCodeISO639_1", LANGUAGE),
        leaf("mandatoryLangCodeISO639_1", LANGUAGE),
        leaf("uniqueIdentifier", certificate.number),
        node(
            "identifications",
            identification("calibrationLaboratory", "SHA-256 of the run's records", run_hash, RUN_HASH),
            *_signing(certificate),
            identification("customer", words.order, job.customer.order if job.customer else None),
        ),
        leaf("receiptDate", job.item.received),
        leaf("beginPerformanceDate", first_day),
        leaf("endPerformanceDate", last_day),
        leaf("performanceLocation", "other" if job.certificate.location else "laboratory"),
        leaf("issueDate", certificate.issued),
        replacement,
    )


def _signing(certificate: Certificate) -> Iterator[Element | None]:
    if review := certificate.review:
        issuer = "calibrationLaboratory"
        yield identification(issuer, "Reviewed and signed at", review.time.isoformat(), SIGNING_TIME)
        for digest in review.fingerprints:
            yield identification(
                issuer, "SHA-256 of a certificate in the signature", digest, SIGNING_CERTIFICATE
            )


def _item(certificate: Certificate) -> Element:
    item = certificate.job.item
    serial = identification("manufacturer", certificate.wording.serial, _required(item.serial), SERIAL)
    return node(
        "item",
        text("name", _required(item.description or item.model)),
        text("description", item.condition),
        group("manufacturer", text("name", item.manufacturer)),
        leaf("model", item.model),
        node(
            "identifications",
            serial,
            identification("customer", certificate.wording.asset, item.asset, "calbench_asset"),
        ),
    )


def _people(certificate: Certificate) -> list[Element]:
    signatory = certificate.signatory
    people = [
        node(
            "respPerson",
            node("person", text("name", _required(signatory.name if signatory else None))),
            leaf("role", signatory.role if signatory else None),
            leaf("mainSigner", "true"),
        )
    ]
    if (operator := group("person", text("name", certificate.job.operator))) is not None:
        people.append(node("respPerson", operator, leaf("role", certificate.wording.operator)))
    if review := certificate.review:
        reviewer = node("person", text("name", review.reviewer))
        people.append(node("respPerson", reviewer, leaf("role", certificate.wording.reviewer), ref=REVIEWER))
    return people


def _statement(name: str, *lines: str | None, ref: str | None = None) -> Element | None:
    declaration = text("declaration", *lines)
    return None if declaration is None else node("statement", text("name", name), declaration, ref=ref)


def _of_item(certificate: Certificate) -> Iterator[Element | None]:
    words, facts = certificate.wording, item_facts(certificate)
    yield _statement(words.as_received, facts.as_received, ref="calbench_asReceived")
    yield _statement(words.as_returned, facts.as_returned, ref="calbench_asReturned")
    yield _statement(words.procedure_name, facts.procedure_name, ref="calbench_procedure")
    yield _statement(words.set_up, *set_up_lines(certificate), ref="calbench_setUp")
    if (due := _statement(words.next_due, facts.next_due, ref="basic_recalibration")) is not None:
        due.append(leaf("date", certificate.job.certificate.next_due))
        yield due


def _statements(certificate: Certificate) -> list[Element | None]:
    words, details = certificate.wording, certificate.job.certificate
    outside = legend_of(certificate.calibration, is_marked=False)
    statements = [
        *(
            _statement(mark, line, *(map(without_backticks, certificate.missing) if mark == DRAFT else ()))
            for mark, line in certificate.marks.items()
        ),
        _statement(certificate.title, words.scope, accreditation_of(certificate.calibration)),
        _statement(words.accredited_scope, outside.text if outside else None, ref="basic_isInCMC"),
        _statement(words.changes, *certificate.changes),
        _statement(words.as_found, certificate.adjustment),
        *_of_item(certificate),
        _statement(words.location, details.location),
        _statement(words.standards, words.traceability),
        _statement(words.departures, *certificate.departures or [words.no_departures]),
        _statement(words.reservations, *certificate.reservations),
        _statement(words.remarks, details.remarks),
    ]
    if verdict := certificate.calibration.verdicts.overall:
        statements.append(
            node(
                "statement",
                text("name", words.conformity),
                leaf("norm", "ILAC G8"),
                leaf("reference", details.specification),
                text("declaration", certificate.decision_rule),
                leaf("conformity", VERDICTS.get(verdict)),
                ref="basic_conformity",
            )
        )
    return statements
