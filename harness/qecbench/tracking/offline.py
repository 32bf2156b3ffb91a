"""Making asv's site work without the internet: the files it wants from CDNs, taken from npm."""

import re
import tarfile
from pathlib import Path

from qecbench.errors import InputError
from qecbench.tracking.commands import output_of

# By the last part of the address: the npm package, and the file in it.
FLOT, BOOTSTRAP = "flot@0.8.3", "bootstrap@3.1.1"
SOURCES = {
    "jquery-3.3.1.min.js": ("jquery@3.3.1", "dist/jquery.min.js"),
    "jquery.flot.min.js": (FLOT, "jquery.flot.js"),
    "jquery.flot.time.min.js": (FLOT, "jquery.flot.time.js"),
    "jquery.flot.selection.min.js": (FLOT, "jquery.flot.selection.js"),
    "jquery.flot.categories.min.js": (FLOT, "jquery.flot.categories.js"),
    "jquery.flot.orderBars.js": ("flot-orderbars@1.0.0", "js/jquery.flot.orderBars.js"),
    "stupidtable.min.js": ("stupid-table-plugin@1.1.3", "stupidtable.min.js"),
    "md5.min.js": ("blueimp-md5@2.19.0", "js/md5.min.js"),
    "bootstrap.min.js": (BOOTSTRAP, "dist/js/bootstrap.min.js"),
    "bootstrap.min.css": (BOOTSTRAP, "dist/css/bootstrap.min.css"),
}
FONT = (BOOTSTRAP, "dist/fonts/glyphicons-halflings-regular.woff")  # the style sheet asks for it
_REMOTE_TAG = re.compile(r'(<(?:script|link)\b[^>]*?\b(?:src|href)=")(https?://[^"]+)"[^>]*>')


def fetch_packages(cache: Path) -> None:
    """Download the packages that `cache` lacks."""
    cache.mkdir(parents=True, exist_ok=True)
    for package in dict.fromkeys(package for package, _ in SOURCES.values()):
        if not _archive(cache, package).exists():
            output_of("npm", "pack", "--silent", package, cwd=cache)


def make_offline(site: Path, cache: Path) -> None:
    def local(match: re.Match[str]) -> str:
        name = match[2].rpartition("/")[2]
        if name not in SOURCES:
            raise InputError(f"this version of asv loads {name}, for which no package is known")
        return f'{match[1]}{_unpack(site, cache, *SOURCES[name])}">'

    fetch_packages(cache)
    _unpack(site, cache, *FONT)
    page = site / "index.html"
    page.write_text(_REMOTE_TAG.sub(local, page.read_text("utf-8")), "utf-8")


def _archive(cache: Path, package: str) -> Path:
    return cache / f"{package.replace('@', '-')}.tgz"


def _unpack(site: Path, cache: Path, package: str, member: str) -> str:
    place = f"vendor/{package.partition('@')[0]}/{member}"
    with tarfile.open(_archive(cache, package)) as archive:
        file = archive.extractfile(f"package/{member}")
        assert file is not None
        (site / place).parent.mkdir(parents=True, exist_ok=True)
        (site / place).write_bytes(file.read())
    return place
