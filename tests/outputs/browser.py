"""Headless Chromium, driven over its DevTools pipe."""

import itertools
import json
import os
import subprocess
from contextlib import contextmanager

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
    "--window-size=1100,900",
)


class Page:
    def __init__(self, process):
        self._process, self._ids, self._unread, self._session = process, itertools.count(1), b"", {}
        self.events = []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        message = {"id": next(self._ids), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while (reply := self._receive()).get("id") != message["id"]:
            pass
        return reply["result"]

    def open(self, file):
        self.events.clear()
        self.call("Page.navigate", url=file.as_uri())
        while not self.seen("Page.loadEventFired"):
            self._receive()

    def seen(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def value(self, expression):
        """Evaluated once the page has drawn its next frame."""
        drawn = f"new Promise(requestAnimationFrame).then(() => {expression})"
        return self.call("Runtime.evaluate", expression=drawn, awaitPromise=True, returnByValue=True)[
            "result"
        ]["value"]

    def drag(self, start, end):
        for kind, (x, y) in (("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", buttons=1, clickCount=1)

    def click(self, name, across, down):
        """At shares of the width and height of the element with this id."""
        element = f"document.getElementById('{name}')"
        box = self.value(f"({element}.scrollIntoView(), {element}.getBoundingClientRect().toJSON())")
        place = box["x"] + across * box["width"], box["y"] + down * box["height"]
        self.drag(place, place)

    def text(self, name):
        return self.value(f"document.getElementById('{name}').textContent")

    def _receive(self):
        while b"\0" not in self._unread:
            chunk = self._process.stdout.read1(1 << 20)
            assert chunk, "Chromium has ended"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        if "method" in (message := json.loads(text)):
            self.events.append(message)
        return message


@contextmanager
def chromium(executable, profile):
    flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # Chromium reads commands from descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", executable, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Page(process)
        finally:
            process.terminate()


def assert_clean(page):
    assert not page.seen("Runtime.exceptionThrown") and not page.seen("Log.entryAdded")
    addresses = [event["request"]["url"] for event in page.seen("Network.requestWillBeSent")]
    assert len([address for address in addresses if not address.startswith("data:")]) == 1
