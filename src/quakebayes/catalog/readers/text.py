"""From a file's bytes to its lines: decompression and decoding, in one place."""

import codecs
import gzip
import zlib
from pathlib import Path

from quakebayes.common.errors import QuakeBayesError

_BINARY = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\x89HDF": "a netCDF file, not a catalogue. A saved fit opens with quakebayes.load",
    b"PAR1": "a Parquet file. Read it with pandas and use Catalog.from_frame",
}


def read_lines(path: Path) -> tuple[list[str], list[str]]:
    """The file's lines, and a note for any assumption made in decoding them."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise QuakeBayesError(f"Cannot read {path}: {error.strerror}.") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (EOFError, OSError, zlib.error) as error:
            raise QuakeBayesError(
                f"{path.name} is a damaged or cut-off gzip file: {error}."
            ) from None
    for signature, kind in _BINARY.items():
        if data.startswith(signature):
            raise QuakeBayesError(f"{path.name} is {kind}.")

    notes = []
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
        notes.append("The file is not UTF-8 and was read as Windows-1252; check any place names.")
    if "\0" in text:
        raise QuakeBayesError(f"{path.name} is not a text file, or is damaged: it has null bytes.")
    if not text.strip():
        raise QuakeBayesError(f"{path.name} is empty.")
    # Not splitlines(), which also breaks at characters that may occur inside a field.
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), notes
