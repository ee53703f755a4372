"""A standalone app that sells shouting: for 100 or more, it returns a packet's text in capitals.

Run with: python3 handler.py
"""

import json
import os
from base64 import b64decode, b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PRICE = 100


def answer(packet):
    # A notice is about somebody else's packet, and pays nothing.
    if packet["isTransit"]:
        return {"accept": False}
    if int(packet["amount"]) < PRICE:
        return {"accept": False, "rejectReason": {"code": "invalid_amount", "message": f"The price is {PRICE}."}}
    text = b64decode(packet.get("data", "")).decode(errors="replace")
    return {"accept": True, "data": b64encode(text.upper().encode()).decode()}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"  # Keeps connections open between packets.
    disable_nagle_algorithm = True

    def do_GET(self):
        if self.path == "/health":
            self.reply(200, {"status": "ok"})
        else:
            self.reply(404, {"error": "not found"})

    def do_POST(self):
        try:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.path == "/handle-packet":
                self.reply(200, answer(json.loads(body)))
            else:
                self.reply(404, {"error": "not found"})
        except (KeyError, TypeError, ValueError):
            self.reply(400, {"error": "not a packet"})

    def reply(self, status, value):
        body = json.dumps(value).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_request(self, *_):
        """The health check alone would write a line every second."""


class Server(ThreadingHTTPServer):
    request_queue_size = 256  # The connector may open this many connections at once.


# Whoever can reach this port can claim to have paid, so only the connector may.
Server(("127.0.0.1", int(os.environ.get("HANDLER_PORT", 3100))), Handler).serve_forever()
