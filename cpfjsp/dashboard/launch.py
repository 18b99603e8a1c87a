"""Starts the Streamlit server in this process."""

import errno
import ipaddress
import os
import runpy
import socket
import sys
import threading
import time
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cpfjsp.errors import InputError

# Windows reserves whole blocks of ports for its virtual machines. Port 0 leaves the choice to the system.
_USUAL_PORTS = (*range(8501, 8601), 0)
_TAKEN = {errno.EADDRINUSE: "in use", errno.EACCES: "reserved by the system"}


def script_path() -> Path:
    """The wheel holds `app.py` and its settings inside the package; a checkout holds them beside it."""
    here = Path(__file__).parent
    return here / "site" / "app.py" if (here / "site").is_dir() else here.parent.parent / "app.py"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def free_port(host: str, wanted: int | None) -> int:
    """`wanted` if it is free, or without one the first free port from 8501."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        try:
            with socket.create_server((host, port), family=family) as trial:
                return trial.getsockname()[1]
        except OSError as error:
            if (state := _TAKEN.get(error.errno or 0)) is None:
                raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    raise InputError(f"port {port} is {state}. Choose another with --port")


def serve(
    instance: Path | None,
    host: str,
    port: int,
    browse: bool,
    on_ready: Callable[[str], None],
    start: str | None = None,
) -> None:
    """Serve until Ctrl-C. `on_ready` is given the address once the server answers."""
    from cpfjsp.dashboard.session import POOL

    POOL.prepare()
    threading.Thread(target=_announce, args=(host, port, browse, on_ready), daemon=True).start()
    # Flags outrank the user's own Streamlit settings and environment.
    flags = [f"--server.address={host}", f"--server.port={port}", "--browser.gatherUsageStats=false"]
    flags.append("--logger.hideWelcomeMessage=true")  # it would ask a web service for the public address
    if is_loopback(host):  # keeps out web pages whose own name has been made to point at this computer
        flags += [f"--server.allowedHosts={name}" for name in (host, "localhost")]
    plant = ["--", str(instance), *([start] if start else [])] if instance else []
    sys.argv = ["streamlit", "run", str(script_path()), *flags, *plant]
    runpy.run_module("streamlit", run_name="__main__")


def _announce(host: str, port: int, browse: bool, on_ready: Callable[[str], None]) -> None:
    name = "localhost" if host in ("0.0.0.0", "::") else host
    while not _answers(name, port):
        time.sleep(0.1)
    address = f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
    on_ready(address)
    # Without a desktop, Python would open a text browser in the terminal.
    desktop = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if browse and desktop:
        webbrowser.open(address)


def _answers(host: str, port: int) -> bool:
    with suppress(OSError), socket.create_connection((host, port), timeout=1):
        return True
    return False
