"""Headless Chromium, offline, on files that the tests wrote."""

import json
import os
import shutil
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

LAPTOP, PHONE = (1366, 768), (390, 844)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DRIVER = shutil.which("chromedriver")
_SWITCHES = (
    "--headless=new",
    "--no-sandbox",  # Chromium's sandbox does not start for root, as in a container.
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


@contextmanager
def chromium():
    # Given the driver's path, Selenium looks nothing up. These make sure of it.
    os.environ.update(SE_OFFLINE="true", SE_AVOID_STATS="true")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for switch in _SWITCHES:
        options.add_argument(switch)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        driver.set_network_conditions(offline=True, latency=0, throughput=0)
        yield driver


class Page:
    def __init__(self, driver, file, size=LAPTOP, address="", pixel_ratio=1):
        self.driver, self.uri = driver, file.as_uri()
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": pixel_ratio}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics | {"mobile": size == PHONE})
        driver.get("about:blank")
        self.complaints()
        driver.get(self.uri + address)
        self.wait_for("nav [aria-current]")

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def wait_for(self, selector):
        WebDriverWait(self.driver, 60, 0.05).until(lambda _: self.all(selector))
        self.settle()
        return self.all(selector)[0]

    def settle(self):
        """Let the page answer what was just done to it."""
        self.driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(node => node.textContent)"
        return self.driver.execute_script(script, selector)

    def click(self, selector, text=""):
        """Click the first such element that holds the text."""
        self.all(selector)[[text in each for each in self.texts(selector)].index(True)].click()
        self.settle()

    def type(self, selector, keys):
        self.all(selector)[0].send_keys(keys)
        self.settle()

    def complaints(self):
        """Console messages, and requests for anything outside the file, since the last call."""
        network = (json.loads(entry["message"])["message"] for entry in self.driver.get_log("performance"))
        asked = [m["params"]["request"]["url"] for m in network if m["method"] == "Network.requestWillBeSent"]
        outside = [url for url in asked if url != self.uri and not url.startswith("data:")]
        return outside + [entry["message"] for entry in self.driver.get_log("browser")]
