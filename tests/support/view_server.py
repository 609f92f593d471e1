"""`bcg view` in the background, and a client of its routes."""
import contextlib
import http.client
import json
import re
import urllib.parse

import numpy as np
from harness import wait_for


class Server:
    def __init__(self, bcg, *args, env=None):
        self.process = bcg.spawn("view", *args, env={"DISPLAY": "", "WAYLAND_DISPLAY": "",
                                                     "TMPDIR": str(bcg.folder), **(env or {})})
        found = wait_for(lambda: re.match(r"http://127\.0\.0\.1:(\d+)/\?token=(\w+)\n",
                                          self.process.log), "the address")
        self.port, self.token = int(found[1]), found[2]
        self.address = found[0].strip()

    def connect(self):
        return contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60))

    def send(self, path, body=None, headers=None, method=None):
        """The response, with its body in `data`. A header of None is left out."""
        headers = {"X-Token": self.token, **(headers or {})}
        with self.connect() as connection:
            connection.request(method or ("GET" if body is None else "POST"), path,
                               json.dumps(body) if isinstance(body, dict) else body,
                               {name: value for name, value in headers.items() if value})
            response = connection.getresponse()
            response.data = response.read()
            return response

    def api(self, path, body=None, status=200, **query):
        response = self.send(f"/api/{path}?{urllib.parse.urlencode(query)}", body)
        assert response.status == status, response.data
        answer = json.loads(response.data)
        assert status == 200 or answer["error"]
        return answer

    def trace(self, channel, from_s, to_s, pixels, session=1):
        answer = self.api(f"sessions/{session}/trace", channel=channel, to=to_s, pixels=pixels,
                          **{"from": from_s})
        return answer["reduced"], *(np.array(answer[name], float) for name in ("t", "min", "max"))

    def upload(self, files, status=200, **options):
        """Imports the first of `files`, a dict of names and bytes."""
        listed = [{"name": name, "size": len(data)} for name, data in files.items()]
        return self.api("import", b"".join(files.values()), status, files=json.dumps(listed),
                        options=json.dumps(options))

    def correct(self, *corrections, status=200):
        return self.api("sessions/1/correct", {"corrections": corrections}, status)
