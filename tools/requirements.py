"""Print everything that developing needs, from `pyproject.toml`, one requirement to a line."""

import sys
from pathlib import Path

if sys.version_info < (3, 11):  # noqa: UP036 - this runs before anything has checked the version
    sys.exit("qecbench needs Python 3.11 or later: try `make PYTHON=python3.11`")

import tomllib

config = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
print(*config["build-system"]["requires"], *config["project"]["dependencies"], sep="\n")
for group in sys.argv[1:]:
    print(*config["dependency-groups"][group], sep="\n")
if "dev" in sys.argv[1:]:  # the tests cover the extras
    for extra in config["project"]["optional-dependencies"].values():
        print(*extra, sep="\n")
