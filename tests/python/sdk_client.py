"""A client with the habits of DJITelloPy: its fixed ports, its one list of replies, its repeats and its parsing."""

import collections
import socket
import threading
import time

INTEGERS = "mid x y z pitch roll yaw vgx vgy vgz templ temph tof h bat time".split()


class TelloFailure(Exception):
    pass


class Tello:
    def __init__(self, host, port=8889, local_port=8889, state_port=8890, timeout_s=7.0):
        self.address, self.timeout_s = (host, port), timeout_s
        self.replies, self.state = collections.deque(), {}
        self.udp = self._listen(local_port, self.replies.append)
        self.state_udp = self._listen(state_port, self._parse_state)

    def close(self):
        self.udp.close()
        self.state_udp.close()

    def _listen(self, port, take):
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.bind(("" if port in (8889, 8890) else "127.0.0.1", port))

        def receive():
            try:
                while True:
                    data, sender = udp.recvfrom(1024)
                    if sender[0] == self.address[0] and data.isascii():
                        take(data.decode().rstrip("\r\n"))
            except OSError:
                pass

        threading.Thread(target=receive, daemon=True).start()
        return udp

    def _parse_state(self, line):
        pairs = (field.split(":") for field in line.split(";") if ":" in field)
        self.state = {key: int(value) if key in INTEGERS else value for key, value in pairs}

    def send(self, command):
        self.udp.sendto(command.encode(), self.address)

    def ask(self, command, timeout_s=None):
        self.send(command)
        deadline = time.monotonic() + (timeout_s or self.timeout_s)
        while not self.replies:
            if time.monotonic() > deadline:
                return "timed out"
            time.sleep(0.005)
        return self.replies.popleft()

    def do(self, *commands):
        for command in commands:
            if not any("ok" in self.ask(command, 20 if command == "takeoff" else None).lower() for _ in range(3)):
                raise TelloFailure(command)

    def connect(self):
        self.do("command")
        deadline = time.monotonic() + 1
        while not self.state:
            if time.monotonic() > deadline:
                raise TelloFailure("no state")
            time.sleep(0.05)

    def place(self):
        return tuple(float(self.state[f"map_{key}"]) for key in ("x", "y", "z", "yaw"))
