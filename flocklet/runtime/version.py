"""The package's version, and a hash of its code."""

import hashlib
from pathlib import Path

VERSION = "0.4.0"


def code_digest() -> str:
    """Return the SHA-256 of the package's Python files as they are on disk now."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(file.relative_to(package).as_posix() for file in package.rglob("[!.]*.py")):
        code = (package / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(b"%b\0%b\0" % (name.encode(), code))
    return digest.hexdigest()
