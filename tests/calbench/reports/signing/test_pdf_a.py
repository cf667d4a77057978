"""veraPDF, the PDF Association's validator, sees every kind of PDF that a laboratory archives."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from calbench.methods import method_names
from calbench.reports import write_report
from calbench.reports.pdf import _can_print
from calbench.reports.signing.issuing import issue
from calbench.reports.signing.keys import read_key
from calbench.results.calibration import analyse
from tests.calbench.reports.documents import LABORATORY, analysed_run, complete_job, write_job
from tests.calbench.reports.signing.material import PASSWORD, READINGS, certified, p12, small_job, small_run
from tests.calbench.reports.test_text_and_stationery import LOGO
from tests.support import write

VERAPDF = shutil.which("verapdf")
TEMPLATE = '#let data = json("certificate.json")\n= #data.title #data.number\n#image(data.logo, width: 2cm)'


def test_the_signature_begins_on_a_line_of_its_own(issued):
    assert issued.files[0].read_bytes().partition(b"%%EOF")[2].startswith(b"\n")


@pytest.mark.skipif(not VERAPDF, reason="verapdf is not on the PATH; conda-forge has it")
def test_verapdf_passes_each_pdf_as_what_it_claims_to_be(tmp_path, key, rsa_key, server):
    batch, claims = tmp_path / "batch", {}
    batch.mkdir()

    def keep(name, report, profile):
        claims[shutil.copy(report.files[0], batch / f"{name}.pdf").name] = profile

    def issued(run, key=key, **options):
        keep(run.name, issue(run, key, "Р. Ревізор", **options), "PDF/A-3b")
        return run

    Image.new("RGBA", (8, 8), (200, 0, 0, 100)).save(tmp_path / "logo.png")
    Image.new("RGB", (8, 8), "blue").save(tmp_path / "logo.jpg")
    Image.new("CMYK", (8, 8), (0, 90, 90, 0)).save(tmp_path / "print.jpg")
    (tmp_path / "logo.svg").write_bytes(LOGO)
    write(tmp_path / "own.typ", TEMPLATE)
    # The built-in font has no Chinese.
    customer = {"name": "Укрметртест" + " 校准实验室" * _can_print("校"), "address": "Київ"}
    logos = ["logo.png", "logo.jpg", "logo.svg", "print.jpg"]
    for index, method in enumerate(method_names()):
        laboratory = LABORATORY | {"logo": logos[index % len(logos)]}
        job = complete_job(method, laboratory=laboratory, customer=customer)
        issued(analysed_run(tmp_path, job, name=method))
    own = small_run(
        tmp_path, "own-template", laboratory=LABORATORY | {"template": "own.typ", "logo": logos[0]}
    )
    keep("unsigned", write_report(own), "PDF/A-2b")
    rsa = read_key(p12(tmp_path / "rsa.p12", *certified("Лабораторія", rsa_key)), PASSWORD)
    issued(own, rsa, time_stamp_server=f"{server.url}/stamp")
    job = write_job(tmp_path / "left.yaml", small_job(tolerance="0.5 %"))
    readings = write(tmp_path / "left.csv", READINGS.replace("0.499", "0.500"))
    analyse(job, readings, tmp_path / "left", as_found=small_run(tmp_path, "found"))
    issued(tmp_path / "left")
    write_job(job, small_job(tolerance="0.4 %"))
    analyse(job, tmp_path / "left", tmp_path / "amended")
    issued(tmp_path / "amended")
    keep("draft", write_report(small_run(tmp_path, "draft", room={})), "PDF/A-2b")

    answer = subprocess.run([VERAPDF, "--format", "json", *sorted(batch.iterdir())], capture_output=True)
    assert answer.stdout, answer.stderr
    found = {}
    for job in json.loads(answer.stdout)["report"]["jobs"]:
        (result,) = job["validationResult"]
        broken = [f"{x['clause']}-{x['testNumber']}" for x in result["details"]["ruleSummaries"]]
        name = Path(job["itemDetails"]["name"]).name
        found[name] = (result["profileName"].split()[0], result["compliant"], broken)
    assert found == {name: (profile, True, []) for name, profile in claims.items()}
