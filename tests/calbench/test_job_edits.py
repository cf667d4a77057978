"""KEY=VALUE reaches any key of a job, and a text stays as it was typed."""

from datetime import timedelta

import pytest

from calbench.job_edits import assignments_of
from calbench.jobs import load_job, parse_job
from calbench.methods import example_folder
from calbench.night import Queue
from calbench.register.naming import today
from calbench.results.calibration import open_run
from calbench_acquisition.errors import InputError
from tests.support import calbench, calbench_json, small_text, write

LATER = today() + timedelta(days=3)


def edited(method, *entries):
    return load_job(example_folder(method) / "job.yaml", assignments=assignments_of(entries))


@pytest.mark.parametrize(
    "text",
    ["0042", "1 Road, Town: #4 [rear]", "[A] Ltd", "{x}", "null", "a=b", "'q\"", "a\nb", "1e3", "*a; b"],
)
def test_a_text_stays_as_typed(text):
    keys = ("item.serial", "customer", "customer.address", "standards.reference.certificate")
    job_file = edited("hv-dc", *(f"{key}={text}" for key in keys))
    for job in (job_file.job, parse_job(job_file.document.text, "job.yaml").job):
        found = (
            job.item.serial,
            job.customer.name,
            job.customer.address,
            job.standards.reference.certificate,
        )
        assert found == (text,) * 4


@pytest.mark.parametrize(
    ("method", "entry", "read", "expected"),
    [
        ("hv-dc", "room.temperature=[21,5 °C, 22 °C]", lambda x: x.room.temperature, (21.5, 22)),
        ("hv-dc", "room.temperature=21 °C; 22 °C", lambda x: x.room.temperature, (21, 22)),
        ("hv-dc", "Item.Serial = 7", lambda x: x.item.serial, "7"),
        ("hv-dc", "item.range[2]=50 kV", lambda x: x.points[-1].voltage, 50e3),
        ("hv-dc", "points[P2].voltage=20 kV", lambda x: [p.voltage for p in x.points[:3]], [1e4, 2e4, 55e3]),
        ("hv-dc", "points=[10 kV, 20 kV]", lambda x: len(x.points), 2),
        ("hv-dc", "customer=", lambda x: x.customer, None),
        (
            "hv-dc",
            "customer={name: A, order: 01}",
            lambda x: (x.customer.address, x.customer.order),
            (None, "01"),
        ),
        ("hv-dc", "procedure.name=CP-1", lambda x: x.procedure.name, "CP-1"),
        ("hv-dc", "operator=", lambda x: x.edits, ()),
        ("n-point", "points[2]=", lambda x: [p.name for p in x.points[:2]], ["P1", "P3"]),
        ("n-point", "points.p3.repeats=7", lambda x: x.points[2].repeats, 7),
        ("power-standard", "order=[AC, DC+, AC, DC-, AC]", lambda x: len(x.order), 5),
        ("power-standard", "standards.shunts.R01.serial=9", lambda x: x.standards.shunts["R01"].serial, "9"),
        (
            "power-standard",
            "standards.phase_meter.serial=9",
            lambda x: x.standards.phase_meter[0].serial,
            "9",
        ),
        (
            "three-wattmeter",
            "standards.wattmeters[2].serial=9",
            lambda x: x.standards.wattmeters[1].serial,
            "9",
        ),
    ],
)
def test_any_key_is_reached(method, entry, read, expected):
    assert read(edited(method, entry).job) == expected


def test_a_number_means_the_point_that_the_file_has_there():
    assert [x.name for x in edited("power-standard", "points[1]=", "points[2]=").job.points] == ["P3"]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (["item.seriall=1"], "^--set: item.seriall: unknown key; did you mean 'serial'"),
        (["item.seriall="], "did you mean 'serial'"),
        (["itme.serial=1"], "^--set: itme: .*did you mean 'item'"),
        (["serial=1"], "did you mean 'item.serial'"),
        (["item.serial"], "not KEY=VALUE"),
        (["customer=A", "customer.name=B"], "twice"),
        (["points[P9].tolerance=1 %"], "points has no entry 'P9'"),
        (["points[0]="], "counted from 1"),
        (["item..serial=1"], "expected a key"),
        (["tolerance.min=1 %"], "give the whole"),
        (["method=n-point"], "cannot be changed"),
        (["item.serial=a\x00"], "control character"),
        (["room.temperature=[22 °C"], "room.temperature: a bracket"),
        (["item.ratio=x"], "^--set: item.ratio: "),
        (["room.temperature=230 °C"], "230 °C is not plausible"),
        (["room.temperature=[23 °C, 73 °C]"], "73 °C is not plausible"),
        (["room.humidity=0.45 %"], "0.45 % is not plausible"),
        ([f"item.received={LATER}"], "in the future"),
        ([f"certificate.calibrated={LATER}"], "in the future"),
        (["item.received=2025-03-05", "certificate.calibrated=2025-03-04"], "after its calibration"),
    ],
)
def test_a_refusal_names_what_was_typed(entries, message):
    with pytest.raises(InputError, match=message):
        edited("hv-dc", *entries)


def test_a_file_with_an_implausible_room_is_refused_and_a_stored_job_is_a_draft(tmp_path):
    text = small_text() + "room: {temperature: 230 °C}\n"
    with pytest.raises(InputError, match=r"job.yaml:\d+: room.temperature: .*not plausible"):
        load_job(write(tmp_path / "job.yaml", text))
    assert [x.code for x in parse_job(text, "job.yaml").job.doubts() if x.weight == "draft"] == [
        "room.implausible"
    ]


def test_init_writes_the_keys_as_the_jobs_own_and_keeps_the_comments(tmp_path):
    assert calbench("init", "hv-dc", tmp_path, "--set", "item.ratio=x").returncode == 2
    calbench_json("init", "hv-dc", tmp_path, "--set", "item.serial=0042", "--set", "repeats=3")
    job_file = load_job(tmp_path / "job.yaml")
    assert (job_file.job.item.serial, job_file.job.repeats, job_file.job.edits) == ("0042", 3, ())
    assert "# paired readings" in job_file.document.text


def test_one_procedure_serves_many_items(tmp_path):
    job, night = write(tmp_path / "job.yaml", small_text()), tmp_path / "night"
    assert "x" in calbench("plan", job, "--set", "repeats=x").stderr
    calbench_json("run", job, "--sim", "--out", tmp_path / "run", "--set", "item.serial=01")
    assert open_run(tmp_path / "run").job.item.serial == "01"
    for serial in ("02", "03", "02"):
        calbench_json("queue", job, "--sim", "--no-start", "--out", night, "--set", f"item.serial={serial}")
    queue = Queue(night)
    assert [load_job(queue.job_path(x)).job.item.serial for x in queue.read().entries] == ["02", "03"]
