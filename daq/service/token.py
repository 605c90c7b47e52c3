"""The secret that every change needs."""

import os
import secrets
from pathlib import Path

from daq.errors import StationError

FILE_NAME = "token"
_SHORTEST = 16


def ensure_token(folder: Path) -> str:
    """The station's token, made on first use in a file that only its owner can read."""
    path = folder / FILE_NAME
    if not path.exists() or not path.stat().st_size:
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(secrets.token_urlsafe(32) + "\n")
    # A copied folder may have lost the permissions, which is no reason to leave a live bench unwatched.
    if path.stat().st_mode & 0o077:
        path.chmod(0o600)
    if len(token := path.read_text(errors="replace").strip()) < _SHORTEST:
        raise StationError(f"{path} is too short to be a token. Delete it, and a new one is made.")
    return token


def find_token(folder: Path) -> str | None:
    try:
        return os.environ.get("HALST_TOKEN", "").strip() or (folder / FILE_NAME).read_text(errors="replace").strip()
    except OSError:
        return None
