import re
import socket
import sys

import pytest

from calbench.console.app import ROUTE_MODULES
from calbench.console.server import ConsoleServer
from calbench_acquisition.errors import InputError
from tests.calbench.console.serving import finished_run, staged_run
from tests.support import ROOT, SMALL_JOB, setting, small_text, write

ROUTES = [
    (method, f"/api{route.path}")
    for module in ROUTE_MODULES
    for route in module.router.routes
    for method in route.methods
]
with_links = pytest.mark.skipif(sys.platform == "win32", reason="links need special rights on Windows")


def test_everything_but_assets_needs_the_token(console):
    token = console.server.token
    attempts = [
        {},
        {"params": {"token": ""}},
        {"params": {"token": token[:-1]}},
        {"params": {"token": "é"}},
        {"headers": {"Authorization": f"Basic {token}"}},
        {"headers": {"Cookie": f"token={token}"}},
    ]
    for method, path in [*ROUTES, ("GET", "/"), ("GET", "/docs"), ("GET", "/staticky")]:
        for attempt in attempts:
            assert console.http.request(method, path, **attempt).status_code == 401, (path, attempt)
    assert console.http.get(console.server.link).status_code == 200
    assert console.http.get("/api/runs", params={"token": token}).status_code == 200
    for asset in ("main.js", "views/run.js", "plotly.min.js"):
        assert console.http.get(f"/static/{asset}").headers["content-type"].startswith("text/javascript")


def test_every_route_is_documented():
    text = (ROOT / "docs" / "console-api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(GET|POST) (/api/[^`]+)`", text)) == set(ROUTES)


def test_no_other_file_passes_for_an_asset(console):
    for name in ("%2e%2e/app.py", "..%2fapp.py", "%2e%2e/api/runs", "", "views"):
        assert console.http.get(f"/static/{name}").status_code == 404


def test_a_foreign_host_or_origin_is_refused_even_with_the_token(console):
    port = console.http.base_url.port
    foreign = [
        {"Host": "other.example"},
        {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"},
        {"Host": f"localhost.other.example:{port}"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
    ]
    with staged_run(console.folder / "run"):
        for headers in foreign:
            for method, path in (("POST", "/api/stop"), ("GET", "/api/runs"), ("GET", "/static/main.js")):
                assert (
                    console.http.request(method, path, headers=console.authorised | headers).status_code
                    == 403
                )
        assert console.get("run", run="run")["requested"] is None
    for host in (f"localhost:{port}", f"[::1]:{port}", "LOCALHOST:9000"):
        headers = console.authorised | {"Host": host, "Origin": f"http://{host}"}
        assert console.http.get("/api/runs", headers=headers).status_code == 200


def test_the_page_cannot_be_framed_and_leaks_no_token(console):
    headers = console.http.get(console.server.link).headers
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert (headers["referrer-policy"], headers["cache-control"]) == ("no-referrer", "no-store")
    assert "set-cookie" not in headers


def test_paths_cannot_leave_the_folder(console, tmp_path):
    outside = tmp_path / "lab-next-door"
    finished_run(outside / "run")
    write(outside / "job.yaml", SMALL_JOB)
    write(console.folder / "job.yaml", SMALL_JOB)
    for way in ("../lab-next-door", str(outside), "runs/../../lab-next-door"):
        for path in ("run", "run/results", "run/events", "run/readings", "run/report/certificate.pdf"):
            console.get(path, 403, run=f"{way}/run")
        for path in ("run/stop", "run/resume", "run/report"):
            console.post(path, 403, run=f"{way}/run")
        console.get("plan", 403, job=f"{way}/job.yaml")
        console.get("job", 403, job="job.yaml", bench=f"{way}/job.yaml")
        console.post("runs", 403, job=f"{way}/job.yaml", sim=True)
        console.post("bench/check", 403, bench=f"{way}/job.yaml")
        console.post("queue/start", 403, queue=way)
    console.get("run", 403, run="nul\0")
    console.get("job", 404, job="example:../tests/data/cases/hv-dc")


def test_a_file_cannot_name_one_outside(console, tmp_path):
    job, standards = SMALL_JOB.split("standards:\n")
    for folder in (tmp_path, console.folder):
        write(folder / "standards.yaml", standards)
    write(console.folder / "near.yaml", f"{job}standards: standards.yaml\n")
    write(console.folder / "far.yaml", f"{job}standards: ../standards.yaml\n")
    write(console.folder / "logo.yaml", small_text(setting(r"laboratory: {name: L, logo: '..\logo.png'}")))
    write(console.folder / "bench.yaml", "format: 1\nlaboratory: {name: L, template: ../own.typ}\n")
    assert console.get("job", job="near.yaml")["method"] == "power-standard"
    for name in ("far.yaml", "logo.yaml"):
        console.get("job", 403, job=name)
        console.post("runs", 403, job=name, sim=True)
        console.post("queue/add", 403, job=name, sim=True)
    console.post("runs", 403, job="near.yaml", bench="bench.yaml")


@with_links
def test_links_do_not_lead_out(console, tmp_path):
    lab, run = console.folder, finished_run(tmp_path / "run", small_text(setting("item: {serial: S1}")))
    (lab / "job.yaml").symlink_to(run / "job.yaml")
    (lab / "linked").symlink_to(run)
    (lab / "hollow").mkdir()
    (lab / "hollow" / "run.sqlite").symlink_to(run / "run.sqlite")
    (finished_run(lab / "own") / "report").mkdir()
    (lab / "own" / "report" / "certificate.pdf").symlink_to(run / "job.yaml")

    assert console.get("files")["jobs"] == []
    console.get("job", 403, job="job.yaml")
    console.get("run", 403, run="linked")
    console.get("run/results", 403, run="hollow")
    console.get("run/report/certificate.pdf", 403, run="own")
    assert all("does not lie within" in row["error"] for row in console.get("runs")["runs"])
    assert console.get("history", serial="S1")["series"] == []


def test_only_a_report_can_be_downloaded(console):
    (finished_run(console.folder / "run") / "report").mkdir()
    write(console.folder / "run" / "report" / "notes.html", "<p>")
    console.get("run/report/notes.html", 404, run="run")
    console.get("run/report/certificate.pdf", 404, run="run")


def test_what_cannot_be_served_is_bad_input(lab):
    with pytest.raises(InputError, match="does not exist"):
        ConsoleServer(lab / "missing", "127.0.0.1", 0)
    with pytest.raises(InputError, match="--host is empty"):
        ConsoleServer(lab, "", 0)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="another --port"):
        ConsoleServer(lab, "127.0.0.1", taken.getsockname()[1])
