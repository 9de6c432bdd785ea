import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer


class TakesItAndHangsUp(BaseHTTPRequestHandler):
    def do_PUT(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        held = {"value": 12, "until": "2026-01-05T12:00:00+00:00", "remaining_s": 3600}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"point": "burner", "override": held, "saved": True}).encode())

    def do_GET(self):
        pass


def test_an_override_that_was_taken_is_no_failure_when_the_run_then_goes_silent(stoker):
    with HTTPServer(("127.0.0.1", 0), TakesItAndHangsUp) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            process = stoker("override", "burner", "12", "--url", f"http://127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()
    assert process.stdout == "burner is overridden to 12 until 2026-01-05 12:00:00 UTC\n"
    assert "its effect is not known: cannot reach Stoker" in process.stderr
