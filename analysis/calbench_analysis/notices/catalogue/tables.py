"""What was assumed or passed over in reading a log or a readings table."""

from calbench_analysis.notices.message import ADVICE, STATED, Message

MESSAGES = {
    "table.rows_passed_over": Message(
        STATED,
        "{count} row(s) of totals, comments or text with numbers in them were passed over, "
        "the first on line {line}",
    ),
    "table.rows_not_measured": Message(
        STATED, "{count} row(s) were not measured to the end, the first on line {line}"
    ),
    "table.cells_empty": Message(
        STATED, "{count} cell(s) are empty, the first on line {line} in column {column}"
    ),
    "table.no_header": Message(ADVICE, "there is no header, so the columns were taken as {columns}"),
    "table.stray_cell": Message(ADVICE, "a stray cell on line {line}, in column {column}, was passed over"),
    "table.encoding_guessed": Message(
        ADVICE,
        "the file was taken for {encoding}, so the certificate gives the reason '{reason}'",
        "if that is garbled, give --encoding or save the file as UTF-8",
    ),
    "table.one_sheet_read": Message(
        ADVICE, "only the sheet '{sheet}' was read", "to choose another, name it Readings"
    ),
    "log.rows_passed_over": Message(
        ADVICE,
        "{count} row(s) of text, totals or excluded readings were passed over, the first on line {line}",
    ),
    "log.rows_above_header": Message(
        ADVICE, "{count} row(s) above the header were not read, the first on line {line}"
    ),
    "log.other_table": Message(
        ADVICE, "another table, from line {line}, was not read", "for that, give --column a title"
    ),
    "log.header_chosen": Message(
        ADVICE,
        "of several lines, line {line} was taken for the header",
        "to choose another, give --column a title from it",
    ),
    "log.titles_missing": Message(
        ADVICE, "the header names only {named} of {width} columns; they were counted from the left"
    ),
    "log.several_titles": Message(
        ADVICE,
        "it seems that the header names several columns, but each row holds one number; "
        "its unit was taken as {unit}",
    ),
    "log.several_titles_no_unit": Message(
        ADVICE,
        "it seems that the header names several columns, but each row holds one number; no unit was taken",
    ),
    "log.channel_empty": Message(
        ADVICE, "the column '{title}' holds no samples, so this is one channel, with no power or phase"
    ),
    "log.readings_skipped": Message(ADVICE, "{count} overload marker(s) or placeholder(s) were skipped"),
}
