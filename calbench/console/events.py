"""A run's event log, a page at a time from its end."""

from calbench.console.wire import Document
from calbench_acquisition.store import queries
from calbench_acquisition.store.records import (
    Announced,
    BenchChanged,
    BlockEntered,
    Created,
    CycleBegun,
    CycleDone,
    Excluded,
    Finished,
    Identified,
    Issued,
    Noted,
    OutputsChanged,
    ReadingTaken,
    Record,
    Started,
    Step,
    Superseded,
    Supplemented,
    TableRead,
    TakenBack,
    Told,
    Truth,
)
from calbench_acquisition.store.run_folder import RunFolder

PAGE = 200


def events(folder: RunFolder, before: int, *, steps: bool) -> Document:
    left_out = (ReadingTaken, CycleBegun, Truth, *(() if steps else (Step, OutputsChanged, CycleDone)))
    with folder.reading() as reader:
        records = queries.latest_records(reader, before, PAGE + 1, but=left_out)
    page = [{"id": x.id, "time_s": x.time_s, "kind": x.kind, "text": _text(x)} for x in records[:PAGE]]
    return {"events": page, "older": page[-1]["id"] if len(records) > PAGE else None}


def _text(record: Record) -> str:
    match event := record.event:
        case Created():
            return f"created by calbench {event.header['calbench']}"
        case BenchChanged():
            return "another bench file is used from here on"
        case Started():
            return "started"
        case Identified():
            return f"{event.role}: {event.identity}"
        case BlockEntered():
            return event.block
        case CycleDone():
            return f"{event.block}, cycle {event.cycle} is done"
        case Noted():
            return f"{event.name}: {event.value:.6g} {event.unit}".strip()
        case TableRead():
            return f"readings taken from {event.file}"
        case Excluded():
            return f"{event.point}, row {event.row}: {event.reason}"
        case TakenBack():
            return f"{event.block}, cycle {event.cycle} is to be measured again"
        case Superseded():
            return "; ".join((f"{event.point}: {event.reason}", *(f"was {x}" for x in event.results)))
        case Supplemented():
            return "added " + "; ".join(f"{key}: {value}" for key, value in event.details.items())
        case Issued():
            return f"{event.number}: reviewed by {event.reviewer}, signed by {event.signer}"
        case OutputsChanged():
            return "; ".join(f"{role}: {text}" for role, text in event.live.items()) or "all off"
        case Announced():
            return f"{event.level or 'an output'} comes on in {event.in_s:.0f} s"
        case Finished():
            return f"{event.status}: {event.cause.warning}" if event.cause else event.status
        case Told():
            return event.notice.warning
    if "text" in record.body:
        return str(record.body["text"]) or "confirmed"
    return ", ".join(f"{key}: {value}" for key, value in record.body.items())
