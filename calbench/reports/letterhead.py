"""The built-in template and wording, as files that a laboratory can make its own."""

import json
from importlib.resources import files

from calbench_analysis.jobs.wording import Wording

_HEAD = """\
# Put this section into your bench file, or give this file to `calbench report --laboratory`.
format: 1
laboratory:
  name: Example Calibration Laboratory
  address: 2 Example Road, Exampletown
  # country: its two-letter code, such as GB, which the XML needs
  template: template.typ
  # Every key with its default. Delete those that you do not change.
  wording:
"""


def letterhead_files() -> dict[str, bytes]:
    lines = [
        f"    {key}: {json.dumps(text, ensure_ascii=False)}\n"
        if text
        else f"    # {key}: in place of calbench's own\n"
        for key, text in Wording().model_dump().items()
    ]
    return {
        "laboratory.yaml": "".join([_HEAD, *lines]).encode("utf-8"),
        "template.typ": files(__package__).joinpath("template.typ").read_bytes(),
    }
