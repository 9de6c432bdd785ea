"""Steps that the console's browser tests share. They type key by key, as `fill` hides what a person would meet."""

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)><b>=1+1</b>"
PASSWORD = "a password for tests"
PAGES = ("Overview", "Control", "Trends", "Energy", "Alarms", "Settings", "Points", "Log", "Faults")


def go(page, name):
    page.locator("nav").get_by_role("link", name=name).click()
    expect(page.locator("nav [aria-current]")).to_contain_text(name)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def type_into(box, text):
    """Replace what is in a box, by real key presses."""
    box.click()
    box.press("ControlOrMeta+a")
    box.press("Delete")
    box.page.keyboard.type(text)


def log_in(page, user, password=PASSWORD):
    type_into(page.get_by_label("User"), user)
    type_into(page.get_by_label("Password"), password)
    press(page.locator("form"), "Log in")
