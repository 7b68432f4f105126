"""Files that are not text: gzip is unpacked, and other formats are named so that the user knows what to export."""

import gzip
import io
import re
import zipfile
import zlib

from jaxres import limits
from jaxres.errors import InputError
from jaxres.readers.table import listed, quoted

_EXPORT = "Export the series as CSV or xlsx."
_UNPACK = "Unpack it, and give the file that holds the series."
_COPY = "Copy its table into a spreadsheet, and save that as CSV or xlsx."
_XARRAY = "Export the series as CSV, for example with xarray."
_PANDAS = "Export the series as CSV, for example with pandas."
# How each format begins, what it is, and the cure.
_FORMATS = [
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _XARRAY),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _EXPORT),
    (rb"\x89HDF", "an HDF5 or NetCDF-4 file", _XARRAY),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _EXPORT),
    (rb"ZDSS", "a HEC-DSS file", "Export the series to Excel or CSV with HEC-DSSVue."),
    (rb"GRIB", "a GRIB file", _XARRAY),
    (rb"PAR1", "a Parquet file", _PANDAS),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", _PANDAS),
    (rb"\x93NUMPY", "a NumPy file", "Export the series as CSV, for example with numpy.savetxt."),
    (rb"\x80[\x02-\x05]", "a Python pickle", _PANDAS),
    (rb"RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]", "an R data file", "Export the series with write.csv."),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb".{4}Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"\x00\x00\x27\x0a", "a shapefile", _EXPORT),
    (rb"[\x03\x83].[\x01-\x0c][\x01-\x1f]", "a dBase table", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*", "an image", "Give the numbers as CSV or xlsx."),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh\d", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!", "a RAR archive", _UNPACK),
]
_DOCUMENTS = [
    (r"%PDF", "a PDF document", _COPY),
    (r"\{\\rtf", "an RTF document", _COPY),
    (r"(?i)<(!doctype html|html|head|body|table|meta)", "a web page", f"The download may have failed. If not: {_COPY}"),
    (r"<[!?a-zA-Z]", "an XML file or a web page", _EXPORT),
    (r"version https://git-lfs", "a Git LFS pointer", "Fetch the data with `git lfs pull`."),
]
UNKNOWN_BINARY = f"is a binary file, not a table of text. {_EXPORT}"


def unpacked(source: str, content: bytes) -> bytes:
    """What a gzip file holds, within the limit on a file's size. Any other content is returned as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{source}: is a gzip file that is damaged or cut short. Download or copy it again.") from None
    if len(content) > limits.FILE_BYTES:
        raise InputError(
            f"{source}: unpacks to over the limit of {limits.FILE_BYTES // 10**6} MB. Keep only the columns in use."
        )
    return content


def binary_format(content: bytes) -> str | None:
    """What a known binary format is and what to do about it, as the end of a message."""
    # A header of text may begin with the same letters, such as PAR1.
    if re.search(rb"[\x00-\x08\x0e-\x19\x80-\xff]", content[:600]) and not _is_utf8_text(content[:600]):
        for start, name, cure in _FORMATS:
            if re.match(start, content, re.DOTALL):
                return f"is {name}, a binary format that is not read. {cure}"
    return document_format(content[:600].decode("latin-1"))


def _is_utf8_text(head: bytes) -> bool:
    return not re.search(r"[\x00-\x08\x0e-\x19\ufffd]", head.decode("utf-8", "replace").rstrip("\ufffd"))


def document_format(text: str) -> str | None:
    """The same for text that is a document and not a table."""
    head = text[:600].lstrip()
    return next((f"is {name}, not a table. {cure}" for start, name, cure in _DOCUMENTS if re.match(start, head)), None)


def other_container(content: bytes) -> str | None:
    """The same for a file that begins as a workbook does, but is something else."""
    if not content.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in content:
            return "is a workbook with a password. Save a copy without one."
        return f"is a Word document, not a table. {_COPY}" if "WordDocument".encode("utf-16-le") in content else None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
    if "content.xml" in names or any(name.lower().startswith("xl/") for name in names):
        return None
    if "word/document.xml" in names:
        return f"is a Word document, not a table. {_COPY}"
    if names and all(name.endswith(".npy") for name in names):
        return "is a NumPy file, a binary format that is not read. Export the series as CSV."
    return f"is a zip archive that holds {listed(map(quoted, names), 4) or 'nothing'}. {_UNPACK}"
