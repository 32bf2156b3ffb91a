"""What Kuo and Lai claim.

A threshold may lie 10% outside the range that they give, and a rate read off a plot a factor
of 3 from theirs. "Similar" is within a factor of 1.5, and a slope is right to the nearest integer.

They take the best window at each p, where we run one. Only the full effort has all their sizes,
and leaves out our quick sweep.
"""

from dataclasses import replace
from typing import Any

import qecbench
from qecbench.claims import Claim, Figure, Paper, Published, Run, rate, ratio, slope, threshold


def survived(row: qecbench.Row) -> tuple[int, int]:
    """Definition 10 counts the rounds before a logical error. Of the fatal window we count one."""
    return row.errors, (row.total_rounds or 0) - ((row.window or 1) - 1) * row.errors


def _lives(
    family: str,
    sizes: tuple[list[int], list[int], list[int]],
    decoders: list[str],
    p: list[float],
    memories: tuple[int, int],
    **settings: Any,
) -> Run:
    """`sizes` are those of the quick, default and full efforts, and `memories` of the first two."""
    quick, default, full = ([f"{family}:{size}" for size in each] for each in sizes)
    theirs = [f"{spec}{',' if ':' in spec else ':'}quick=0" for spec in decoders]
    return Run(
        default,
        decoders,
        p,
        memories[1],
        noise="circuit",
        quick={"codes": quick, "shots": memories[0], "max_rounds": 200},
        full={"codes": full, "decoders": theirs},
        **{"window": "d", "max_rounds": 2000, **settings},
    )


def _around(value: float, low: float, high: float) -> Published:
    return Published(value, 0.9 * low, 1.1 * high)


_SIMILAR = Published.factor(1, 1.5)
_STALLS = (
    "The paper takes the best window at each p, and we run d rounds. On the larger codes serial BP "
    "stalls, and then converges wrongly at a small α, in any fixed order of the faults."
)
_BOTH = ["ftbp4", "ftbp16"]
_NEAR = [0.006, 0.007, 0.0085, 0.01]
_FIGURE_9 = "rotated-toric", ([6], [10], [12])
_ONE_TORIC = "rotated-toric", ([6], [8], [12])
_ONE_COLOR = "color", ([8], [8], [12])

TORIC = _lives("rotated-toric", ([4, 6], [4, 6, 8], [6, 8, 10, 12]), ["ftbp16"], _NEAR, (64, 320))
XZZX = _lives("twisted-xzzx", ([5, 7], [5, 7, 9], [7, 9, 11]), ["ftbp16"], _NEAR, (64, 320))
COLOR = _lives("color", ([4, 8], [8, 12], [8, 12]), ["ftbp4"], [0.004, 0.005, 0.006], (8, 16))
LONG = _lives("color", ([8], [8], [8]), ["ftbp4"], [0.001], (32, 128), window="2d")

ADAPTIVE = _lives(*_FIGURE_9, ["ftbp4"], [0.006], (64, 64))
FIXED, APART = (replace(ADAPTIVE, sliding=sliding) for sliding in ("fixed", "none"))
PLAIN = _lives(*_FIGURE_9, ["ftbp4:reduction=none"], [0.006], (4, 6), sliding="none")

WINDOW_D = _lives(*_ONE_TORIC, _BOTH, [0.006], (64, 128))
WINDOW_3, WINDOW_2D = (
    _lives(*_ONE_TORIC, ["ftbp4"], [0.006], (64, 128), window=window) for window in (3, "2d")
)
COLOR_D = _lives(*_ONE_COLOR, _BOTH, [0.003, 0.006], (8, 32))
COLOR_3 = _lives(*_ONE_COLOR, ["ftbp4"], [0.003], (8, 32), window=3)
FLOOR = _lives("rotated-toric", ([4, 6], [4, 6], [4, 6]), ["ftbp16"], [0.001, 0.003], (64, 384))

CLAIMS = [
    Claim(
        "ftbp16: the threshold of rotated toric codes",
        "Figures 11 and 20",
        _around(0.0075, 0.0075, 0.008),
        threshold(TORIC, counts=survived),
        _STALLS,
    ),
    Claim(
        "ftbp4: the threshold of colour codes",
        "Figures 12 and 21",
        _around(0.0059, 0.004, 0.0059),
        threshold(COLOR, counts=survived),
    ),
    Claim(
        "ftbp16: the threshold of twisted XZZX codes",
        "Figures 13 and 22",
        _around(0.0087, 0.0075, 0.0087),
        threshold(XZZX, counts=survived),
        _STALLS,
    ),
    Claim(
        "consolidation helps: the ratio of rates with it and without, in windows that do not slide",
        "Figure 9",
        Published.at_most(1),
        ratio(APART, PLAIN, survived),
    ),
    Claim(
        "adaptive windows help further: the ratio of rates to windows that do not slide",
        "Figure 9",
        Published.at_most(1),
        ratio(ADAPTIVE, APART, survived),
    ),
    Claim(
        "adaptive windows beat those that slide by half: their ratio of rates",
        "Section V",
        Published.at_most(1),
        ratio(ADAPTIVE, FIXED, survived),
    ),
    Claim(
        "on a toric code, a window of d rounds beats one of 3: their ratio of rates",
        "Figure 14",
        Published.at_most(1),
        ratio(WINDOW_D.at(0), WINDOW_3, survived),
    ),
    Claim(
        "on a colour code at p = 0.003, a window of d rounds beats one of 3: their ratio of rates",
        "Figure 10",
        Published.at_most(1),
        ratio(COLOR_D.at(0, p=0.003), COLOR_3.at(p=0.003), survived),
    ),
    Claim(
        "on a toric code, 2d rounds do as well as d: their ratio of rates",
        "Section VI-B",
        _SIMILAR,
        ratio(WINDOW_2D, WINDOW_D.at(0), survived),
    ),
    Claim(
        "ftbp4 and ftbp16 do alike on a toric code: their ratio of rates",
        "Section VI-C",
        _SIMILAR,
        ratio(WINDOW_D.at(0), WINDOW_D.at(1), survived),
    ),
    Claim(
        "ftbp4 beats ftbp16 on a colour code at p = 0.003: their ratio of rates",
        "Section VI-D",
        Published.at_most(1),
        ratio(COLOR_D.at(0, p=0.003), COLOR_D.at(1, p=0.003), survived),
    ),
    Claim(
        "ftbp16 beats ftbp4 on a colour code at p = 0.006: their ratio of rates",
        "Section VI-D",
        Published.at_most(1),
        ratio(COLOR_D.at(1, p=0.006), COLOR_D.at(0, p=0.006), survived),
    ),
    *(
        Claim(
            f"ftbp16 on rotated-toric:{d}: the error floor's slope, from p = 0.001 to 0.003",
            "Figure 11",
            Published.within((d - 1) // 2 + 1, 0.5),
            slope(FLOOR.at(code=place)),
        )
        for place, d in enumerate((4, 6))
    ),
    Claim(
        "ftbp4 on [[72, 4, 8]] at p = 0.001: the rate per round",
        "Section VI-D",
        Published.factor(1e-5, 3),
        rate(LONG, survived),
    ),
]

PAPER = Paper(
    "kuo2024",
    'Kuo and Lai, "Fault-Tolerant Belief Propagation for Practical Quantum Memory"',
    CLAIMS,
    [
        Figure(title, runs, survived, "deaths per round")
        for title, runs in [
            ("Figure 9: consolidation and windows", [PLAIN, APART, FIXED, ADAPTIVE]),
            ("Figure 10: windows on a colour code", [COLOR_D, COLOR_3]),
            ("Figure 11: rotated toric codes", [TORIC, FLOOR]),
            ("Figure 12: colour codes", [COLOR, LONG]),
            ("Figure 13: twisted XZZX codes", [XZZX]),
            ("Figure 14: windows on a toric code", [WINDOW_3, WINDOW_D, WINDOW_2D]),
        ]
    ],
)
