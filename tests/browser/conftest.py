import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.wheel import install_wheel
from tests.site import Site

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with Site(folder, "--demo", program=install_wheel(folder)) as running:
        yield running
    assert running.process.returncode == 0, running.output
    assert "Traceback" not in running.output, running.output


@pytest.fixture(scope="session")
def chromium():
    program = os.environ.get("LINKCAL_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Install Chromium, or name it in LINKCAL_TEST_CHROMIUM."
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def open_as(site, chromium):
    """Opens a window, signed in if a role is given. A script error, or a request to another host, fails the test."""
    windows, faults = [], []

    def open_window(role=None, **options):
        windows.append(chromium.new_context(base_url=site.url, **options))
        page = windows[-1].new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda r: r.url.startswith((site.url, "blob:", "data:")) or faults.append(r.url))
        if role:
            page.goto("/")
            fill(page, "Sign in", Username=f"demo-{role}", Password=site.passwords[f"demo-{role}"])
        return page

    yield open_window
    for window in windows:
        window.close()
    assert not faults


def fill(scope, button, by_label=None, **more):
    for label, value in ((by_label or {}) | more).items():
        scope.get_by_label(label).first.fill(str(value))
    scope.get_by_role("button", name=button, exact=True).click()


def follow(page, *links):
    for name in links:
        page.get_by_role("link", name=name, exact=True).first.click()


def upload(page, receiver, paths):
    region = page.get_by_role("region", name=receiver)
    region.locator("input[type=file]").set_input_files(paths)
    expect(region).to_contain_text("stored.")


def settled(page):
    expect(page.locator("#activity")).to_be_empty()
    expect(page.locator(".stale")).to_have_count(0)
