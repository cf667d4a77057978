"""certificate.json: all that a Typst template may print, with every number already rounded and made text."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from calbench.reports.certificate import Certificate
from calbench.reports.charts import charts_of
from calbench.reports.text import (
    digits,
    dof_text,
    figure_number,
    percent_text,
    plain,
    printable,
    unit_of,
)
from calbench.results.listings import Line, listings_of, with_one_note_on_k
from calbench_analysis.notices import Notice
from calbench_analysis.quantities.rounding import estimate_text, stated
from calbench_analysis.uncertainty.model import Figure
from calbench_analysis.uncertainty.result import Result

TEMPLATE_FORMAT = 1


def template_data(certificate: Certificate, logo: str | None) -> dict[str, Any]:
    job, laboratory, review = certificate.job, certificate.laboratory, certificate.review
    all_results = certificate.calibration.evaluation.results
    listings = listings_of(certificate.calibration)
    noted = list(with_one_note_on_k(all_results)) if listings else all_results
    data: dict[str, Any] = _printable(
        {
            "format": TEMPLATE_FORMAT,
            "title": certificate.title,
            "number": certificate.number,
            "replaces": certificate.replaces,
            "changes": certificate.changes,
            "marks": certificate.marks,
            "missing": certificate.missing,
            "wording": certificate.wording.model_dump(),
            "logo": logo,
            "laboratory": _fields(laboratory, "name", "address", "contact", "accreditation"),
            "customer": _fields(job.customer, "name", "address", "contact", "order"),
            "item": _fields(
                job.item, "description", "manufacturer", "model", "serial", "condition", "received"
            ),
            "calibrated": certificate.days_text,
            "issued": str(certificate.issued),
            "location": job.certificate.location or (laboratory and laboratory.name),
            "operator": job.operator,
            "signatory": _fields(certificate.signatory, "name", "role"),
            "review": review
            and {"reviewer": review.reviewer, "date": str(review.time.date()), "signer": review.signer},
            "method": {"title": certificate.method.title, "description": certificate.description},
            "room": {condition.name: condition.text for condition in certificate.room},
            "standards": [_fields(x, "name", "serial", "certificate", "due") for x in certificate.standards],
            "quantities": _quantities(certificate),
            "listings": [_listing(certificate, heading, lines) for heading, lines in listings.items()],
            "probability": " … ".join(
                dict.fromkeys(
                    percent_text(end(x.coverage_probability for x in all_results))
                    for end in (min, max)
                    if all_results
                )
            ),
            "with_budgets": not listings if job.certificate.budgets is None else job.certificate.budgets,
            "notes": [*certificate.reservations, *_notes(noted, _own_notes)],
            "as_published_notes": _notes(all_results, lambda result: result.model.published_notes)
            if job.certificate.as_published
            else [],
            "conformity": _conformity(certificate),
            "as_found": _as_found(certificate),
            "departures": certificate.departures,
            "remarks": job.certificate.remarks,
            "record": _record(certificate),
        }
    )
    return data


def _fields(section: object, *names: str) -> dict[str, str | None]:
    return {name: str(value) if (value := getattr(section, name, None)) else None for name in names}


def _printable(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _printable(child) for key, child in node.items()}
    if isinstance(node, list):
        return [_printable(child) for child in node]
    return printable(node) if isinstance(node, str) else node


def _signed(number: str) -> str:
    return number.replace("-", "−")


def _as_found(certificate: Certificate) -> dict[str, Any] | None:
    if not (found := certificate.calibration.as_found):
        return None
    before = replace(certificate, calibration=found)
    return {
        "legend": certificate.adjustment,
        "quantities": _quantities(before),
        "listings": [_listing(before, heading, lines) for heading, lines in listings_of(found).items()],
        "conformity": _conformity(before),
    }


def _quantities(certificate: Certificate) -> list[dict[str, Any]]:
    by_quantity = defaultdict(list)
    for result in certificate.calibration.evaluation.results:
        by_quantity[result.quantity, result.unit].append(result)
    return [_quantity(certificate, results) for results in by_quantity.values()]


def _quantity(certificate: Certificate, results: Sequence[Result]) -> dict[str, Any]:
    first, verdicts = results[0], certificate.calibration.verdicts
    measurand = certificate.job.measurands.get(first.quantity)
    is_asked = certificate.job.certificate.as_published
    conditions = {point.name: point.describe() for point in certificate.job.points}
    return {
        "quantity": first.quantity,
        "label": first.model.label,
        "unit": unit_of(first.unit),
        "results": [_result(certificate, result, conditions[str(result.point)]) for result in results],
        "figures": _figure_table(results, lambda result: result.model.figures),
        "as_published": _figure_table(results, lambda result: result.model.as_published if is_asked else ()),
        "charts": charts_of(results, verdicts, about_zero=measurand is None or measurand.is_deviation),
    }


def _listing(certificate: Certificate, heading: str, lines: Sequence[Line]) -> dict[str, Any]:
    judged = [line.result for line in lines if line.used]
    numbers = ("applied", "indication", "error", "relative", "tolerance", "used", "uncertainty")
    verdicts = certificate.calibration.verdicts
    return {
        "heading": heading,
        "lines": [
            {
                "point": line.result.point,
                "range": line.range,
                "detail": line.detail,
                **{key: _signed(getattr(line, key)) for key in numbers},
                "k": f"{line.result.coverage_factor:.2f}",
                "has_low_tur": line.has_low_tur,
                "conformity": line.conformity
                and {"verdict": str(line.conformity.verdict), "fails": line.conformity.verdict.is_failure},
            }
            for line in lines
        ],
        "charts": charts_of(judged, verdicts, about_zero=True, in_percent=True) if judged else [],
    }


def _result(certificate: Certificate, result: Result, conditions: str) -> dict[str, Any]:
    value, uncertainty = result.stated()
    found = certificate.calibration.verdicts.of(result)
    return {
        "point": result.point,
        "conditions": conditions,
        "value": _signed(value),
        "U": uncertainty,
        "k": f"{result.coverage_factor:.2f}",
        "probability": percent_text(result.coverage_probability),
        "u": digits(result.budget.standard_uncertainty),
        "dof": dof_text(result.budget.dof),
        "conformity": found
        and {
            "tolerance": _signed(found.tolerance_text()),
            "tur": found.ratio_text(),
            "probability": found.probability_text(),
            "verdict": str(found.verdict),
            "fails": found.verdict.is_failure,
        },
        "budget": [
            {
                "name": term["name"],
                "type": term["type"],
                "distribution": term["distribution"],
                "value": _signed(estimate_text(term["value"], term["u"])),
                "u": _signed(digits(term["u"])),
                "unit": unit_of(term["unit"]),
                "sensitivity": _signed(digits(term["sensitivity"], 3)),
                "contribution": _signed(digits(term["contribution"])),
                "dof": dof_text(term["dof"] or float("inf")),
                "share": term["share"],
            }
            for term in result.as_json()["budget"]
        ],
        "budget_notes": _budget_notes(result),
    }


def _budget_notes(result: Result) -> list[str]:
    notes = [f"r({a}; {b}) = {_signed(f'{r:g}')}" for a, b, r in result.model.correlations if r]
    if found := result.monte_carlo:
        low, high = (_signed(stated(end, result.expanded_uncertainty)[0]) for end in found.interval)
        notes.append(
            f"Monte Carlo (JCGM 101), {found.trials} trials: the {percent_text(found.probability)} % "
            f"coverage interval is [{low}, {high}] {unit_of(result.unit)}"
        )
    return notes


def _figure_table(
    results: Sequence[Result], figures_of: Callable[[Result], Sequence[Figure]]
) -> dict[str, Any] | None:
    columns = {(x.key, x.unit): x for result in results for x in figures_of(result)}
    rows = []
    for result in results:
        if numbers := {(x.key, x.unit): _signed(figure_number(x, result)) for x in figures_of(result)}:
            rows.append({"point": result.point, "numbers": [numbers.get(key, "") for key in columns]})
    heads = [{"label": _capitalised(x.label), "unit": unit_of(x.unit)} for x in columns.values()]
    return {"columns": heads, "rows": rows} if rows else None


def _capitalised(label: str) -> str:
    """A word is, but a symbol such as s is not."""
    return label[0].upper() + label[1:] if label[:2].isalpha() else label


def _own_notes(result: Result) -> list[Notice]:
    interval = result.model.rounding_interval
    rounding = [Notice.of("note.rounded", interval=plain(interval), unit=result.unit)] if interval else []
    return [*rounding, *result.notes]


def _notes(results: Sequence[Result], notes_of: Callable[[Result], Sequence[Notice]]) -> list[str]:
    """Each note once, after the points that it is about."""
    concerned: dict[tuple[str, Notice], list[Result]] = defaultdict(list)
    for result in results:
        for note in notes_of(result):
            concerned[result.model.label, note.about(None)].append(result)
    counts = Counter(result.model.label for result in results)
    notes = []
    for (label, note), own in concerned.items():
        points = "" if len(own) == counts[label] else ", ".join(str(result.point) for result in own)
        subject = " at ".join(filter(None, (label if len(counts) > 1 else "", points)))
        notes.append(f"{subject}: {note.text}" if subject else _capitalised(note.text))
    return notes


def _conformity(certificate: Certificate) -> dict[str, Any] | None:
    verdict = certificate.calibration.verdicts.overall
    if verdict is None:
        return None
    return {
        "verdict": str(verdict),
        "fails": verdict.is_failure,
        "points": certificate.judged_points,
        "rule": certificate.decision_rule,
        "specification": certificate.job.certificate.specification,
    }


def _record(certificate: Certificate) -> dict[str, Any]:
    history = certificate.calibration.history
    return {
        "hash": certificate.provenance.hash,
        "replaced_hash": certificate.replaced_hash,
        "readings": str(history.readings),
        "software": f"calbench {version('calbench')}",
        "instruments": [
            {
                "role": "DVM" if role == "dvm" else _capitalised(role.replace("_", " ")),
                "identity": entry.identity or entry.model,
            }
            for role, entry in history.instruments.items()
        ],
    }
