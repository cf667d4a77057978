import json
import re

import pytest

from calbench.cli.commands.standards import standards
from calbench.results.run_index import indexed
from calbench_acquisition.errors import InputError
from tests.support import write


def test_an_issued_certificate_is_imported_unless_it_was_changed(issued, issued_run, tmp_path, capsys):
    pdf, xml = (next(x for x in issued.files if x.suffix == suffix) for suffix in (".pdf", ".xml"))
    standards("import", pdf, as_json=True)
    found = json.loads(capsys.readouterr().out)
    assert (found["certificate"], found["marks"]) == (issued.number, [])
    # The item shows 0.499825 for 0.500075.
    assert found["rows"][0]["error"] == "-0.05 %"
    changed = write(tmp_path / "changed.xml", xml.read_text(encoding="utf-8").replace(">-0.05", ">-0.06"))
    with pytest.raises(InputError, match="its signature does not hold"):
        standards("import", changed, tmp_path / "standards")
    assert not (tmp_path / "standards").exists()
    assert [x.certificate for x in indexed(issued_run).runs] == [issued.number]


def test_taking_the_signature_off_does_not_hide_a_change(issued, tmp_path):
    text = next(x for x in issued.files if x.suffix == ".xml").read_text(encoding="utf-8")
    bare, count = re.subn(r"<ds:Signature\b.*</ds:Signature>", "", text, flags=re.DOTALL)
    assert count == 1
    with pytest.raises(InputError, match="does not hold: the XML has no signature"):
        standards("import", write(tmp_path / "bare.xml", bare.replace(">-0.05", ">-0.06")))
