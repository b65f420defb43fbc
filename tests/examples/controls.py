"""Working a page by keyboard alone."""

from playwright.sync_api import expect


def tab_to(control):
    expect(control).to_be_visible()
    for _ in range(150):
        if control.evaluate("(control) => control === document.activeElement"):
            return
        control.page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {control}")


def press(within, name, role="button", key="Enter"):
    control = within.get_by_role(role, name=name, exact=True)
    tab_to(control)
    control.page.keyboard.press(key)


def enter(within, **values):
    for label, value in values.items():
        control = within.get_by_label(label.replace("_", " "), exact=True)
        tab_to(control)
        control.page.keyboard.press("Control+a")
        control.page.keyboard.insert_text(value)


def submit(page, button="Save", **values):
    dialog = page.get_by_role("dialog")
    enter(dialog, **values)
    press(dialog, button)


def card(page, title):
    return page.get_by_role("region", name=title)
