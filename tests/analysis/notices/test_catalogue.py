"""The catalogue against every place in the source that makes a notice."""

import ast
import json
import math
import re
from string import Formatter

import pytest

from calbench_acquisition.store import upgrade
from calbench_analysis.notices import Notice, Weight, amount, catalogue
from calbench_analysis.notices.catalogue import CATALOGUE
from tests.support import ROOT

SOURCES = [x for name in ("analysis", "acquisition", "calbench") for x in (ROOT / name).rglob("*.py")]
#: Functions whose codes and parameters come from elsewhere. A table's `note` is checked at its callers.
PASSING_ON = ("note", "_from_sentence", "_as_stored")
MAKERS = r"Notice\.of|(?:table|self)\.note\b"


def assigned(name, scope):
    return [
        x.value
        for x in ast.walk(scope)
        if isinstance(x, ast.Assign) and any(getattr(y, "id", "") == name for y in ast.walk(x.targets[0]))
    ]


def codes_in(node, scope):
    """Return the codes that an expression can be: a literal, a choice of them, or a pattern."""
    if isinstance(node, ast.Name):
        return {code for value in assigned(node.id, scope) for code in codes_in(value, scope)}
    if isinstance(node, ast.JoinedStr):
        pattern = "".join(re.escape(x.value) if isinstance(x, ast.Constant) else ".+" for x in node.values)
        return {code for code in CATALOGUE if re.fullmatch(pattern, code)}
    texts = (x.value for x in ast.walk(node) if isinstance(x, ast.Constant) and isinstance(x.value, str))
    return {x for x in texts if x in CATALOGUE or "." in x}


def parameters_in(call, scope):
    for keyword in call.keywords:
        if keyword.arg:
            yield keyword.arg
        else:
            yield from (key.value for x in assigned(keyword.value.id, scope) for key in x.keys)


def calls():
    """Yield the place, the possible codes and the parameters of each call, by its innermost function."""
    for path in SOURCES:
        text = path.read_text(encoding="utf-8")
        if not re.search(MAKERS, text):
            continue
        tree, scopes = ast.parse(text), {}
        for scope in (tree, *(x for x in ast.walk(tree) if isinstance(x, ast.FunctionDef))):
            scopes |= {x: scope for x in ast.walk(scope) if isinstance(x, ast.Call)}
        for call, scope in scopes.items():
            is_passed_on = getattr(scope, "name", "") in PASSING_ON
            if re.search(f"(?:{MAKERS})$", ast.unparse(call.func)) and not is_passed_on:
                yield (
                    f"{path.name}:{call.lineno}",
                    codes_in(call.args[0], scope),
                    set(parameters_in(call, scope)),
                )


def fields(code):
    message = CATALOGUE[code]
    templates = (message.text, message.remedy, message.brief)
    return {name for x in templates for _, name, _, _ in Formatter().parse(x) if name} - {"point"}


def test_each_caller_gives_what_its_templates_need_and_each_code_has_a_caller():
    used, lacks = {f"words.{weight}" for weight in Weight}, []
    for place, codes, given in calls():
        assert codes, place
        lacks += [(place, code, fields(code) - given) for code in codes if fields(code) - given]
        used |= codes
    assert lacks == []
    only_in_old_runs = {"converter.unsettled", "wattmeters.same_serial"}
    assert CATALOGUE.keys() - used == only_in_old_runs <= upgrade._BEGINNINGS.keys()


def test_no_code_is_in_two_files():
    parts = [x.MESSAGES for x in vars(catalogue).values() if hasattr(x, "MESSAGES")]
    assert sum(map(len, parts)) + len(Weight) == len(CATALOGUE)


def test_a_code_must_be_in_the_catalogue():
    with pytest.raises(KeyError, match="has no code"):
        Notice.of("item.far_of")


def test_a_notice_has_words_for_the_laboratory_and_for_the_certificate():
    cause = Notice.of("item.far_off", item=amount(0.0123456789, "V"), reference=amount(1000, "V"))
    assert cause.at("P1").about("Error").warning == (
        "P1: Error: the item gives 12.3457 mV for 1000 V; check the unit, the sign and the leads"
    )
    repeated = Notice.of("cycle.repeated", "P1", block="P1: readings", cause=cause)
    assert repeated.text == "P1: readings: the item gives 12.3457 mV for 1000 V. The cycle was repeated."
    assert repeated.brief == "P1: readings: a cycle was repeated after a fault."


def test_a_notice_comes_back_from_strict_json_as_it_was():
    inner = Notice.of("interlock.above", name="{x}", value=math.inf, unit="V", limit=1.5)
    notice = Notice.of("serial.refused", "P1", mismatches=(inner, inner))
    assert Notice.from_json(json.loads(json.dumps(notice.as_json(), allow_nan=False))) == notice
    assert notice.text.startswith("P1: interlock: {x} is inf V, above 1.5 V. interlock")


def test_a_customer_is_not_told_of_the_terminal_at_which_a_run_stopped():
    resumed = Notice.of("run.resumed", cause=Notice.of("operator.input_closed", question="Take OL?"))
    assert resumed.brief == "The run was resumed (nobody was there to answer a question)."
    assert "standard input is closed" in resumed.warning
