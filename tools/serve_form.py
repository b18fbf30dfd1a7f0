"""Serve the form through Voilà, to this computer alone and to whoever has the printed address."""

import argparse
import logging
import os
import secrets
import tempfile
import threading
import webbrowser
from pathlib import Path

import nbformat
import voila.app
from voila.app import Voila
from voila.tornado.handler import TornadoVoilaHandler

LOOPBACK = "127.0.0.1"
# An upload is one message. This is well past the package's limit, so that the form can refuse a
# file in words; a larger message drops the connection.
LARGEST_MESSAGE = 2**30
# Voilà's page links to fonts elsewhere. This keeps the browser from asking any other host.
POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"


# A kernel holds the trial. Its page ends it on closing, and these end one whose page could not.
CULLING = ["--MappingKernelManager.cull_idle_timeout=60", "--MappingKernelManager.cull_interval=15"]


class PageHandler(TornadoVoilaHandler):  # type: ignore[misc]
    """Voilà's page, with the cookie that it must send back to end its kernel."""

    async def get(self, path: str | None = None) -> None:
        """Set the cookie, which reading the token does, and serve the page."""
        _ = self.xsrf_token
        await super().get(path)


def write_notebook(path: Path) -> None:
    """Write the notebook whose only output is the form."""
    cell = nbformat.v4.new_code_cell("import crossover_kron as ck\n\nck.form()")  # type: ignore[no-untyped-call]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "title": "Crossover trials"}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=metadata), path)  # type: ignore[no-untyped-call]


def announce(server: Voila, folder: Path, open_it: bool) -> None:
    """Print the address. A browser gets it from a private file, since others can see arguments."""
    address = f"{server.connection_url}?token={server.token}"
    print(f"The form is at {address}\nPress Ctrl-C to stop it.", flush=True)
    if open_it:
        page = folder / "open.html"
        page.write_text(f'<meta http-equiv="refresh" content="0;url={address}">', encoding="utf-8")
        threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()


def main() -> None:
    """Serve until interrupted."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8866, help="the first port to try")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    args = parser.parse_args()
    if not 0 < args.port < 65_000:
        parser.error("the port must be between 1 and 64999")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_notebook(notebook := folder / "form.ipynb")
        os.environ["CROSSOVER_KRON_LARGE_UPLOADS"] = "1"
        voila.app.TornadoVoilaHandler = PageHandler
        server = Voila()
        # Where it can, the kernel listens on private files, and not on ports. Such a file's path
        # may have 103 bytes, of which Voilà and Jupyter take 65.
        short = len(os.fsencode(tempfile.gettempdir())) <= 38
        transport = "ipc" if short and os.name != "nt" else "tcp"
        server.initialize([str(notebook), f"--KernelManager.transport={transport}", *CULLING])
        # These are set last, so that no configuration file can loosen them.
        server.ip, server.port, server.token = LOOPBACK, args.port, secrets.token_hex(24)
        server.voila_configuration.file_allowlist = []
        server.tornado_settings = {
            "websocket_max_message_size": LARGEST_MESSAGE,
            "websocket_ping_interval": 0,
            "headers": {"Content-Security-Policy": POLICY},
        }
        server.log_level, server.open_browser = logging.ERROR, True
        server.launch_browser = lambda: announce(server, folder, not args.no_browser)
        server.start()


if __name__ == "__main__":
    main()
