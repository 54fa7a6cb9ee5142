"""The part of the package that a reader runs, as a wheel for the browser."""

import base64
import hashlib
import io
import json
import zipfile

from gmrfbook import __version__
from gmrfbook.course.checking import SCHEMES
from gmrfbook.sources import PACKAGE
from gmrfbook_tools import TOOLS
from gmrfbook_tools.exercises.files import book_exercises

DEPENDS = ["numpy", "scipy", "matplotlib"]
"""What every page needs. Widgets, workbooks and progress bars are loaded where they are used."""

KERNEL_STARTUP = "gmrfbook_tools/browser/lite_startup.py"
"""A file that only the wheel has. It runs among a notebook's names, and so must set none."""

_STARTUP_CODE = b"""\
from gmrfbook_tools.browser.lite_kernel import set_up
set_up(get_ipython())
del set_up
"""
_LEFT_OUT = (
    "gmrfbook/_sources/",
    "gmrfbook/cli.py",
    "gmrfbook/course/exercises.py",
    "gmrfbook/sources.py",
)


def reader_wheel() -> tuple[str, bytes]:
    """The wheel's name and contents, which depend on the sources alone.

    The name's build tag is a digest, so that no browser takes an older wheel from its cache.
    """
    files = {KERNEL_STARTUP: _STARTUP_CODE}
    tools = [*TOOLS.glob("*.py"), *TOOLS.glob("browser/*"), *TOOLS.glob("pictures/*")]
    for path in [*PACKAGE.rglob("*"), *tools]:
        inner = path.relative_to(PACKAGE.parent)
        litter = any(part.startswith((".", "__pycache__")) for part in inner.parts)
        if path.is_file() and not litter and not inner.as_posix().startswith(_LEFT_OUT):
            files[inner.as_posix()] = path.read_bytes()
    schemes = {e.id: e.scheme() if e.kind == "code" else None for e in book_exercises()}
    files[SCHEMES.relative_to(PACKAGE.parent).as_posix()] = json.dumps(schemes).encode()

    info = f"gmrfbook-{__version__}.dist-info"
    metadata = ["Metadata-Version: 2.1", "Name: gmrfbook", f"Version: {__version__}"]
    metadata += ["License: MIT AND CC-BY-4.0", *(f"Requires-Dist: {name}" for name in DEPENDS)]
    files[f"{info}/METADATA"] = "\n".join([*metadata, ""]).encode()
    files[f"{info}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files = dict(sorted(files.items()))
    record = [f"{name},sha256={_digest(data)},{len(data)}\n" for name, data in files.items()]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()

    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as wheel:
        for name, data in files.items():
            member = zipfile.ZipInfo(name)  # dated 1980, whatever the file's own date
            member.create_system, member.external_attr = 3, 0o100644 << 16
            wheel.writestr(member, data, zipfile.ZIP_DEFLATED)
    tag = hashlib.sha256(stream.getvalue()).hexdigest()[:10]
    return f"gmrfbook-{__version__}-0{tag}-py3-none-any.whl", stream.getvalue()


def _digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
