"""An operator's hands: key presses and clicks, and nothing that only a script can do."""

import re

import pytest

expect = pytest.importorskip("playwright.sync_api").expect


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def follow(place, name):
    place.get_by_role("link", name=name, exact=True).click()


def group(place, name):
    return place.locator(f"fieldset:has(> legend > span:text-is('{name}'))").first


def entry(place, label):
    return place.get_by_label(label, exact=True).first


def type_into(control, text):
    """In place of what it holds. A tab goes on to the next field, whose text is then selected."""
    keyboard = control.page.keyboard
    control.click()
    keyboard.press("ControlOrMeta+a")
    for number, part in enumerate(text.split("\t")):
        if number:
            keyboard.press("Tab")
        if part:
            keyboard.type(part)
        elif not number:
            keyboard.press("Delete")


def choose(select, beginning):
    """In a drop-down list, by typing."""
    select.click()
    select.page.keyboard.type(beginning)
    select.page.keyboard.press("Enter")
    expect(select.locator("option:checked")).to_contain_text(beginning)


def paste(control, text):
    """`text` is put on the clipboard, as a spreadsheet would."""
    page = control.page
    page.context.grant_permissions(["clipboard-write", "clipboard-read"])
    page.evaluate("(text) => navigator.clipboard.writeText(text)", text)
    control.click()
    if control.evaluate("(x) => x.tagName") == "SELECT":
        page.keyboard.press("Escape")
    page.keyboard.press("ControlOrMeta+v")


def save(page, *, confirming=None):
    press(page, "Save")
    if confirming:
        expect(page.locator(".confirming")).to_contain_text(confirming)
        page.keyboard.type("A. Tech")
        press(page, "Confirm and save")
    expect(page.get_by_text(re.compile(r"^Saved \S+yaml$"))).to_be_visible()


def serious_faults(page):
    """What axe-core finds in the page as it stands."""
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    found = axe.run(page).response["violations"]
    return [(x["id"], x["nodes"][0]["html"]) for x in found if x["impact"] in ("serious", "critical")]
