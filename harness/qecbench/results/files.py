"""Writing an output file, so that a failure loses neither a long run nor the old file."""

import os
import secrets
from pathlib import Path

from qecbench.errors import InputError


def check_writable(path: Path) -> None:
    """Raise `InputError` now if `save` would fail later. Changes nothing."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a directory")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
        if not _is_stream(path):
            draft = _draft(path)
            draft.touch()
            draft.unlink()
    except OSError as error:
        raise _failure(path, error) from error


def save(path: Path, data: bytes) -> None:
    """Replace `path` whole, or leave it as it was."""
    draft = _draft(path)
    try:
        if _is_stream(path):
            path.write_bytes(data)
        else:
            try:
                draft.write_bytes(data)
                draft.replace(path.resolve())
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise _failure(path, error) from error


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _draft(path: Path) -> Path:
    return path.resolve().with_name(f".qecbench-{secrets.token_hex(4)}")


def _failure(path: Path, error: OSError) -> InputError:
    missing = not path.parent.exists()
    cause = f"the folder {path.parent} does not exist" if missing else error.strerror
    return InputError(f"cannot write {path}: {cause}")
