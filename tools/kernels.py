"""The steps of the build that `meson.build` cannot express: finding and translating kernels."""

import logging
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DECODERS = ROOT / "plugins" / "qecbench_decoders"
SIGNATURE = DECODERS / "bp" / "signature.txt"
# Pythran passes arguments by value, and copying a tuple counts a reference for each of its arrays.
# Parameters with these names are passed by reference instead, so no kernel may rebind one.
SHARED = re.compile(
    r"\b(argument_type\d+) (graph|start|state|work|batch|settings|plan|edges|scratch|partial)\b"
)


def sources(kernel: Path) -> set[Path]:
    """A kernel and the helpers that it imports, directly or not."""
    found, waiting = set(), [kernel]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            imports = re.findall(r"^from \.\.(\w+)\.(\w+) import", path.read_text("utf-8"), re.M)
            waiting += [DECODERS / package / f"{module}.py" for package, module in imports]
    return found


def translate(kernel: Path, output: Path, depfile: Path) -> None:
    """Write a kernel's C++. In its exports, `ENGINE` stands for the engine's argument types."""
    import pythran

    # Pythran warns that arrays inside tuples are not modified in place, but they are.
    logging.getLogger("pythran").setLevel(logging.ERROR)
    lines = SIGNATURE.read_text("utf-8").splitlines()
    signature = " ".join(line for line in lines if not line.startswith("#"))
    code = kernel.read_text("utf-8").replace("(ENGINE)", f"({signature})")
    module, _ = pythran.generate_cxx(
        kernel.stem, code, pythran.spec_parser(code), module_dir=str(kernel.parent)
    )
    output.write_text(SHARED.sub(r"\1&& \2", str(module)), "utf-8")
    needed = [*sorted(sources(kernel)), SIGNATURE, Path(__file__).resolve()]
    listed = " ".join(str(path).replace(" ", "\\ ") for path in needed)
    depfile.write_text(f"{output}: {listed}\n", "utf-8")


def main(command: str, *arguments: str) -> None:
    if command == "list":
        for kernel in sorted(DECODERS.glob("*/*_kernel.py")):
            print(kernel.relative_to(ROOT).as_posix())
    elif command == "includes":
        import numpy
        import pythran

        print(Path(pythran.__file__).parent, numpy.get_include(), sep="\n")
    elif command == "caches":
        package = ROOT / arguments[0]
        for marker in package.rglob("__init__.py"):
            print((marker.parent / "__pycache__").relative_to(package).as_posix())
    else:
        kernel, output, depfile = map(Path, arguments)
        translate(kernel.resolve(), output, depfile)


if __name__ == "__main__":
    main(*sys.argv[1:])
