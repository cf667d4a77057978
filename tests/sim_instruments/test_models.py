"""Every model's YAML file must work in pyvisa-sim as it comes, without any of our code."""

import re

import pytest
import pyvisa
import yaml

from calbench_drivers.registry import known_drivers
from calbench_sim.grammar import MODELS_FOLDER
from calbench_sim.models import known_models

FILES = sorted(MODELS_FOLDER.glob("*.yaml"))


def test_files_and_behaviours_come_in_pairs():
    assert {path.stem for path in FILES} == {behaviour.family for behaviour in known_models().values()}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_it_loads_and_answers_in_the_stock_backend(path):
    file = yaml.load(path.read_text(encoding="utf-8"), yaml.BaseLoader)
    (device,), (address,) = file["devices"].values(), file["resources"]
    models = [model for model, behaviour in known_models().items() if behaviour.family == path.stem]
    driver = known_drivers()[models[0]]
    manager = pyvisa.ResourceManager(f"{path}@sim")
    try:
        name = pyvisa.rname.parse_resource_name(address)
        endings = device["eom"][f"{name.interface_type} {name.resource_class}"]
        instrument = manager.open_resource(
            address, write_termination=endings["q"], read_termination=endings["r"], timeout=500
        )
        assert re.search(driver.models[models[0]], instrument.query(driver.identity_query), re.IGNORECASE)
        for dialogue in device["dialogues"]:
            if "r" in dialogue:
                assert instrument.query(dialogue["q"]) == dialogue["r"].strip()
        for setting in device.get("properties", {}).values():
            if "getter" in setting:
                assert instrument.query(setting["getter"]["q"]).strip()
    finally:
        manager.close()
