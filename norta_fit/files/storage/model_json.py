"""The envelope of a saved model: strict, versioned JSON with a checksum. Nothing in it is run."""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from norta_fit.errors import ModelFileError
from norta_fit.files.storage import number_types
from norta_fit.files.storage.atomic import atomic_path
from norta_fit.text.messages import either
from norta_fit.validation import limits

FORMAT = "norta-fit"
VERSION = 2
#: The hashing that may be spent on finding the types of an old file's numbers.
_GUESSED_BYTES = 20_000_000


def write_model(model: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write `model`, leaving an existing file whole if anything fails."""
    document = {"format": FORMAT, "version": VERSION, "checksum": _checksum(model)}
    document |= {"number_types": number_types.describe(model), "model": model}
    with atomic_path(path) as temporary:
        Path(temporary).write_text(json.dumps(document, allow_nan=False) + "\n", encoding="utf-8")


def read_model(path: str | os.PathLike[str]) -> tuple[dict[str, Any], int]:
    """The model in a file and its format's version, once the checksum is known to be right."""
    file = Path(path)
    size = file.stat().st_size
    limits.enforce(f"The size of {file} in bytes", size, limits.MODEL_FILE_BYTES, "Is it a model?")
    try:
        # Given bytes, json finds a byte-order mark or UTF-16 by itself.
        document = json.loads(file.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ModelFileError(
            f"{file} is damaged or is not a norta-fit model: it is not valid JSON ({error}). "
            "Use a file written by "
            + either("model.save or norta-fit fit", "norta-fit fit or norta-fit build")
            + "."
        ) from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ModelFileError(f'{file} is not a norta-fit model: it lacks "format": "{FORMAT}".')
    check_version(document.get("version"), file)
    model = document.get("model")
    if not isinstance(model, dict) or not _is_as_saved(document, size):
        cause = "it was changed after it was saved"
        old = isinstance(model, dict) and "number_types" not in document
        if old and number_types.has_long_integers(document["model"].get("settings")):
            cause += ", perhaps by a tool such as jq, which rounds a long seed"
        raise damaged(file, cause)
    return model, document["version"]


def _is_as_saved(document: dict[str, Any], size: int) -> bool:
    """Whether the checksum holds, if need be once the model's numbers have their types again."""
    model, checksum = document["model"], document.get("checksum")
    if _checksum(model) == checksum:
        return True
    with suppress(RecursionError):
        if isinstance(types := document.get("number_types"), str):
            number_types.restore(model, types)
            return _checksum(model) == checksum
        trials = number_types.guesses(model, max(_GUESSED_BYTES // size, 4))
        return any(_checksum(model) == checksum for _ in trials)
    return False


def check_version(version: object, source: str | Path) -> None:
    if type(version) is not int or version < 1:
        raise damaged(source, f"its version is {version!r}")
    if version > VERSION:
        raise ModelFileError(
            f"{source} has format version {version}, newer than the {VERSION} that this release "
            "reads. Upgrade norta-fit."
        )


def damaged(path: str | os.PathLike[str], cause: str) -> ModelFileError:
    """The error for a model file that cannot be trusted."""
    return ModelFileError(
        f"{path} is damaged: {cause}. Restore it, or fit and save the model again."
    )


def _checksum(model: dict[str, Any]) -> str:
    """Of the content and not the text, so that a file may be indented or re-encoded."""
    canonical = json.dumps(model, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()
