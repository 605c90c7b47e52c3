"""The far end of a link, for tests of the link itself."""


class Peer:
    """Echoes each line, and keeps those that are not `*IDN?`."""

    identity = b"MAKER,PEER,1,1\n"

    def __init__(self, terminator=b"\n"):
        self.terminator = terminator
        self.heard = []

    async def read_request(self, reader):
        return await reader.readuntil(self.terminator)

    async def respond(self, request):
        if (text := request.strip()) == b"*IDN?":
            return self.identity
        self.heard.append(text)
        if text == b"crash":
            raise ConnectionResetError
        return {b"flood": b"7" * 2**21, b"twice": b"one\ntwo\n"}.get(text, request)


def own_library(folder, monkeypatch):
    """Install the VISA backend `makers`, which like a maker's library shows no socket or port."""
    (folder / "pyvisa_makers.py").write_text(
        "from pyvisa_py.highlevel import PyVisaLibrary\n"
        "class Hidden(dict):\n"
        "    def get(self, _):\n"
        "        return None\n"
        "class WRAPPER_CLASS(PyVisaLibrary):\n"
        "    def _init(self):\n"
        "        super()._init()\n"
        "        self.sessions = Hidden()\n"
    )
    monkeypatch.syspath_prepend(folder)
