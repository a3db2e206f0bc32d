"""A daemon in this process with its monitor port open, and requests to that port."""

import base64
import http.client
import json
from contextlib import closing

from lab.harness.daemon import LOOPBACK, TIMEOUT_SECONDS
from notewire.monitor.server import Monitor
from support.rig import Rig

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": base64.b64encode(bytes(16)).decode(),
}
DUO = ["keys:1", "violin:2:lin2014"]
PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}


def tap(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).tap()


class Monitored(Rig):
    def __init__(self, port=0, **flags):
        def monitor(daemon):
            self.monitor = Monitor(daemon, port)
            return self.monitor

        super().__init__(monitor, **flags)
        self.port = self.daemon.page_port
        self.place = f"{LOOPBACK}:{self.port}"

    def response(self, path, method="GET", **headers):
        """The response, and its body."""
        with closing(http.client.HTTPConnection(LOOPBACK, self.port, timeout=TIMEOUT_SECONDS)) as link:
            link.request(method, path, headers=headers)
            response = link.getresponse()
            return response, response.read() if response.status != 101 else b""

    def get(self, path, method="GET", **headers):
        """The status, and the body, decoded if it is JSON."""
        response, body = self.response(path, method, **headers)
        return response.status, json.loads(body) if "json" in response.getheader("Content-Type", "") else body
