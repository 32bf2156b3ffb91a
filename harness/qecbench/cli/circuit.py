"""`bench circuit`."""

import argparse
import sys
from typing import Any

from qecbench.cli import options as shared
from qecbench.display.text import printable
from qecbench.errors import InputError


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "circuit",
        help="print a memory experiment as a stim circuit",
        description="Print the stim circuit that `bench compare` samples.",
        epilog="example: bench circuit --codes bb:72 --noise circuit --p 0.003 > bb72.stim",
    )
    parser.set_defaults(run=run)
    what = parser.add_mutually_exclusive_group(required=True).add_argument
    what("--codes", **shared.MANY, metavar="SPEC", help="one code, such as surface:5")
    what("--circuits", **shared.MANY, metavar="FILE", help="one noiseless circuit, to add noise to")
    add = parser.add_argument
    add("--noise", **shared.MANY, metavar="SPEC", help="default: circuit")
    add("--p", **shared.MANY, required=True, help="the error rate")
    shared.add_plugin_option(parser)


def run(options: argparse.Namespace) -> int:
    from qecbench.circuits.file_point import file_points
    from qecbench.model.stim_text import circuit_text
    from qecbench.plugins.registry import Registry
    from qecbench.run.blame import blamed
    from qecbench.run.code_point import code_points

    make = code_points if options.codes else file_points
    given = options.codes or options.circuits
    points: list[Any] = make(Registry(options.plugin), given, options.noise or "circuit", options.p)
    if len(points) > 1:
        raise InputError(f"that is {len(points)} circuits: give one code, one noise and one p")
    with blamed(str(points[0])):
        experiment = points[0].experiment()
        if experiment.circuit is None:
            raise InputError("this noise has no circuit; try circuit, si1000 or phenomenological")
    text = circuit_text(experiment.circuit)
    print(f"# {printable(str(points[0]))}")
    if options.codes and points[0].code.schedule is None and "DEPOLARIZE2" in text:
        print("# The code has no gate schedule of its own, so the circuit distance is not known.")
    sys.stdout.write(text)
    return 0
