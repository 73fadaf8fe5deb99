"""Steps that the tests in real time share."""

import contextlib
import socket
import socketserver
import threading

from playwright.sync_api import expect

from tests.support.processes import wait_for

# A busy machine drops frames, and Sidelong then rightly gives no answer.
ATTEMPTS = 4


def pairing_address(ward, url=None):
    code = ward.post("/v1/pairing-codes", {"participant": "demo"})["code"]
    return f"{url or ward.url}/display#code={code}"


def wait_for_display(ward, session):
    return wait_for(lambda: ward.get(session)["display"], what="the display to be ready")


def answer_over_http(ward, session, means):
    ward.call("PUT", "/v1/streams/bed/intention", {"means": means})
    for _ in range(ATTEMPTS):
        ask = {"text": "Are you warm?", "max_error": 0.002, "require_attention": False}
        question = ward.post(f"{session}/questions", ask, wait=60)
        if question["status"] != "unanswered":
            break
    assert question["status"] == "answered", question
    return question["answer"]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def go(page, view):
    page.get_by_role("navigation").get_by_role("button", name=view).click()


def saved(page, name):
    with page.expect_download() as download:
        press(page, name)
    return download.value.path()


def add_person(page, name):
    go(page, "Set-up")
    page.get_by_label("Name or initials").fill(name)
    press(page, "Add")
    expect(page.locator("#who option:checked")).to_have_text(name)
    return page.locator("#who").input_value()


class Wifi(socketserver.ThreadingTCPServer):
    """Relays to a port on loopback. While it is not `up`, it carries nothing and closes nothing."""

    daemon_threads = True

    def __init__(self, port):
        self.up, self._port = threading.Event(), port
        self.up.set()
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, near, _):
        self.up.wait()
        with socket.create_connection(("127.0.0.1", self._port)) as far:
            back = threading.Thread(target=self._carry, args=(far, near), daemon=True)
            back.start()
            self._carry(near, far)
            back.join()

    def _carry(self, source, sink):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while chunk := source.recv(65536):
                self.up.wait()
                sink.sendall(chunk)
        self.up.wait()
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *_):
        self.up.set()
        self.shutdown()
        super().__exit__()
