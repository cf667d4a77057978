"""The certificate's headings and standing sentences, which a laboratory may replace one by one."""

from calbench_analysis.schema import Section


class Wording(Section):
    title: str = "Calibration Certificate"
    amended_title: str = "Amended Calibration Certificate"
    number: str = "Certificate No."
    page: str = "Page"
    of: str = "of"
    replaces: str = "This certificate replaces certificate"
    item: str = "Item"
    manufacturer: str = "Manufacturer"
    model: str = "Type"
    serial: str = "Serial No."
    condition: str = "Condition"
    customer: str = "Customer"
    order: str = "Order No."
    received: str = "Date of receipt"
    calibrated: str = "Date of calibration"
    location: str = "Place of calibration"
    issued: str = "Date of issue"
    operator: str = "Calibrated by"
    signatory: str = "Authorised by"
    reviewer: str = "Reviewed by"
    signer: str = "Signed digitally by"
    signed: str = (
        "The signature is in this file; a printout has none. "
        "The file also carries the certificate as signed XML."
    )
    scope: str = (
        "The results relate only to the item calibrated, at the time and under the conditions stated. "
        "This certificate may not be reproduced other than in full without the laboratory's approval."
    )
    accredited_scope: str = "Accredited scope"
    changes: str = "Changes from the replaced certificate"
    method: str = "Method"
    #: In place of the method's own description.
    procedure: str | None = None
    room: str = "Room conditions"
    temperature: str = "Temperature"
    humidity: str = "Relative humidity"
    standards: str = "Standards and traceability"
    traceability: str = (
        "The results are traceable to the International System of Units (SI) "
        "through the certificates of these standards."
    )
    standard: str = "Standard"
    certificate: str = "Certificate"
    due: str = "Due"
    results: str = "Results"
    point: str = "Point"
    conditions: str = "Conditions"
    value: str = "Value"
    range: str = "Range"
    applied: str = "Applied"
    indication: str = "Indication"
    error: str = "Error"
    #: In place of those three, for a resistor, a box or a voltage standard.
    nominal: str = "Nominal"
    measured: str = "Measured value"
    deviation: str = "Deviation"
    relative: str = "Relative"
    used: str = "Used"
    used_legend: str = "“Used” is the error as a share of the tolerance."
    low_tur: str = "The test uncertainty ratio, the tolerance over U, is under 4."
    listed_conformity: str = "The statement covers the results above that have a verdict, and no others."
    budgets_elsewhere: str = "The uncertainty budgets are in the workbook that goes with this certificate."
    uncertainty: str = (
        "The expanded uncertainty U is the combined standard uncertainty, evaluated according to the GUM "
        "(JCGM 100), multiplied by the coverage factor k. The interval of ±U about the value has the "
        "coverage probability p."
    )
    conformity: str = "Statement of conformity"
    #: In place of the description of the decision rule.
    decision_rule: str | None = None
    specification: str = "Specification"
    conformity_legend: str = (
        "The statement covers the results below and no others. TUR is the test uncertainty ratio, half the "
        "tolerance interval over U. The column beside it gives the probability of conformity."
    )
    tolerance: str = "Tolerance"
    verdict: str = "Verdict"
    departures: str = "Departures from the method"
    no_departures: str = "None."
    reservations: str = "Reservations about the results"
    as_found: str = "As found"
    as_left: str = "As left"
    as_found_legend: str = (
        "The item was adjusted, and these results were measured before that. All other results, and the "
        "statement of conformity, are for the item as it was left."
    )
    remarks: str = "Remarks"
    annex: str = "Annex"
    charts: str = "Results against the points"
    charts_legend: str = "Bars show the expanded uncertainty U, and dashed lines any tolerance limits."
    budgets: str = "Uncertainty budgets"
    budgets_legend: str = (
        "For each input: its estimate, standard uncertainty, sensitivity coefficient, contribution, degrees "
        "of freedom, and share of the combined variance."
    )
    input: str = "Input"
    type: str = "Type"
    distribution: str = "Distribution"
    share: str = "Share"
    combined: str = "Combined"
    as_published: str = "Figures by the method's original publication"
    as_published_legend: str = (
        "These follow the publication's formulas where they differ from the GUM. They serve for comparison "
        "with earlier certificates only, and are not results of this calibration."
    )
    record: str = "Record of the measurement"
    readings: str = "Readings stored"
    software: str = "Software"
    hash: str = "SHA-256 of the run"
    replaced_hash: str = "SHA-256 of the original run"
    end: str = "End of certificate"
