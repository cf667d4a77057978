"""What a stored run, its paperwork and its standards give a certificate to say."""

from calbench_analysis.notices.message import STATED, Message

MESSAGES = {
    "run.recalculated": Message(
        STATED,
        "the run was made with formulas revision {revision}; its results are recalculated, and may differ "
        "from those given before",
        "CHANGELOG.md says which do; if such a certificate was issued, amend it",
    ),
}
