"""What Kuo and Lai claim, judged with their exact decoder.

A threshold may lie 10% outside the range that they give, and a rate read off a plot a factor of 3
from theirs. "Similar" is within a factor of 1.5, and a slope is right to the nearest integer.

One death of a memory at d = 12 costs seconds, so each point has its own number of memories. The
claims at low p get only a few short lives at the default effort, which cannot decide them.
"""

from dataclasses import replace

import qecbench
from qecbench.claims import (
    Claim,
    Figure,
    Paper,
    Published,
    Run,
    envelope_threshold,
    rate,
    ratio,
    slope,
)

FTBP4, FTBP16 = "ftbp4:quick=0", "ftbp16:quick=0"
LONGEST_LIFE = 2000


def survived(row: qecbench.Row) -> tuple[int, int]:
    """Definition 10 counts the rounds before a logical error. Of the fatal window we count one."""
    return row.errors, (row.total_rounds or 0) - ((row.window or 1) - 1) * row.errors


def _lives(code: str, decoder: str, p: float, window: int, memories: int, thorough: int = 0) -> Run:
    run = Run([code], [decoder], [p], memories, noise="circuit", window=window)
    run = replace(run, max_rounds=LONGEST_LIFE, quick={"max_rounds": 2 * window})
    return replace(run, thorough={"shots": thorough}) if thorough else run


def _short_lives(code: str, decoder: str, p: float, window: int, thorough: int, full: int) -> Run:
    """Four short lives by default, and so many whole ones at the higher efforts."""
    return replace(
        _lives(code, decoder, p, window, 4),
        max_rounds=48,
        thorough={"max_rounds": LONGEST_LIFE, "shots": thorough},
        full={"max_rounds": LONGEST_LIFE, "shots": full},
    )


def _family(name: str, *points: tuple[int, float, int, int, int]) -> list[Run]:
    """Each point is a distance, p, a window, and its memories by default and when thorough."""
    return [_lives(f"{name}:{d}", FTBP16, p, window, *counts) for d, p, window, *counts in points]


# The sizes are those of Appendix D. Near the threshold, the best window is shorter than a large d.
TORIC = _family(
    "rotated-toric",
    (6, 0.0055, 6, 256, 256),
    (6, 0.0065, 6, 128, 384),
    (6, 0.0075, 6, 256, 256),
    (8, 0.0075, 8, 64, 64),
    (10, 0.0075, 8, 32, 32),
    (12, 0.0055, 12, 8, 16),
    (12, 0.0065, 6, 8, 32),
    (12, 0.0065, 9, 16, 96),
    (12, 0.0075, 8, 32, 128),
    (12, 0.0075, 12, 16, 16),
)
XZZX = _family(
    "twisted-xzzx",
    (7, 0.0065, 7, 128, 512),
    (7, 0.0075, 7, 128, 512),
    (7, 0.0075, 12, 64, 64),
    (7, 0.0095, 7, 128, 512),
    (9, 0.0075, 9, 64, 128),
    (9, 0.0095, 7, 64, 128),
    (11, 0.0065, 11, 16, 128),
    (11, 0.0075, 8, 48, 320),
    (11, 0.0075, 11, 32, 32),
    (11, 0.0095, 7, 48, 192),
    (11, 0.0095, 11, 32, 32),
)
COLOR = _family(
    "color",
    (8, 0.0035, 8, 4, 32),
    (8, 0.004, 8, 16, 32),
    (8, 0.0045, 8, 8, 128),
    (8, 0.006, 4, 16, 256),
    (8, 0.006, 8, 16, 64),
    (12, 0.0035, 9, 1, 8),
    (12, 0.004, 6, 6, 6),
    (12, 0.004, 9, 2, 24),
    (12, 0.0045, 9, 2, 32),
    (12, 0.006, 4, 8, 48),
    (12, 0.006, 6, 2, 32),
)


def _toric(decoder: str, memories: int, window: int = 6, thorough: int = 0) -> Run:
    """On d = 6 near the threshold; at full effort on the paper's d = 12, further below it."""
    run = _lives("rotated-toric:6", decoder, 0.0075, window, memories, thorough)
    larger = 3 if window == 3 else 2 * window
    return replace(
        run, full={"codes": ["rotated-toric:12"], "p": [0.006], "window": larger, "shots": 512}
    )


ADAPTIVE, WIDE = _toric(FTBP4, 384, thorough=4096), _toric(FTBP16, 256)
FIXED = replace(ADAPTIVE, sliding="fixed")
APART = replace(_toric(FTBP4, 192), sliding="none")
PLAIN = replace(APART, decoders=[f"{FTBP4},reduction=none"], shots=8)
WINDOW_3, WINDOW_2D = (_toric(FTBP4, 96, window, thorough=1024) for window in (3, 12))

COLOR_3 = _lives("color:8", FTBP4, 0.003, 3, 16, 64)
COLOR_D = _lives("color:8", FTBP4, 0.003, 8, 10, 160)
COLOR_2D = _short_lives("color:8", FTBP4, 0.003, 16, 160, 256)
COLOR_WIDE = _short_lives("color:8", FTBP16, 0.003, 8, 128, 256)
COLOR_NEAR = [
    replace(_lives("color:8", decoder, 0.006, 4, 16, 8192), full={"shots": 16_384})
    for decoder in (FTBP16, FTBP4)
]
COLOR_LOW = _short_lives("color:8", FTBP4, 0.001, 16, 1024, 2048)
XZZX_WINDOWS = {
    d: [_short_lives(f"twisted-xzzx:{d}", FTBP16, 0.005, w, *memories) for w in (2 * d, d)]
    for d, memories in ((9, (512, 1024)), (11, (256, 1024)))
}
FLOORS = {
    4: replace(_lives("rotated-toric:4", FTBP16, 0.001, 4, 384), p=[0.001, 0.003]),
    6: replace(_short_lives("rotated-toric:6", FTBP16, 0.001, 6, 2048, 8192), p=[0.001, 0.003]),
    8: replace(_short_lives("rotated-toric:8", FTBP16, 0.002, 8, 512, 2048), p=[0.002, 0.004]),
}

_SIMILAR = Published.factor(1, 1.5)
_AHEAD = Published.at_most(1)
_UNKNOWN = "The cause is unknown."
_STALLS = (
    "The cause is unknown. On the larger codes BP stalls, and then converges wrongly at a small α. "
    "The paper's own order of gates does not help."
)


def _threshold(text: str, source: str, runs: list[Run], value: float, *span: float) -> Claim:
    published = Published(value, 0.9 * span[0], 1.1 * span[1])
    measure = envelope_threshold(runs, survived)
    return Claim(f"the threshold of {text}", source, published, measure, _STALLS, "higher")


def _ratio(text: str, source: str, published: Published, first: Run, second: Run) -> Claim:
    measure = ratio(first, second, survived)
    return Claim(f"{text}: their ratio of rates", source, published, measure, _UNKNOWN)


CLAIMS = [
    _threshold("rotated toric codes, d = 6 to 12", "Figure 20", TORIC, 0.0075, 0.0075, 0.008),
    _threshold("colour codes, d = 8 and 12", "Figure 21", COLOR, 0.0059, 0.004, 0.0059),
    _threshold("twisted XZZX codes, d = 7 to 11", "Figure 22", XZZX, 0.0087, 0.0075, 0.0087),
    _ratio("consolidation beats none, without sliding", "Figure 9", _AHEAD, APART, PLAIN),
    _ratio("adaptive windows beat those that do not slide", "Figure 9", _AHEAD, ADAPTIVE, APART),
    _ratio("adaptive windows beat those that slide by half", "Section V", _AHEAD, ADAPTIVE, FIXED),
    _ratio("on a toric code, a window of d beats 3", "Figure 14", _AHEAD, ADAPTIVE, WINDOW_3),
    _ratio("on a toric code, 2d is similar to d", "Section VI-B", _SIMILAR, WINDOW_2D, ADAPTIVE),
    _ratio("on a toric code, ftbp4 is similar to ftbp16", "Section VI-C", _SIMILAR, ADAPTIVE, WIDE),
    _ratio("on color:8, a window of d beats 3", "Figures 10 and 15", _AHEAD, COLOR_D, COLOR_3),
    _ratio("on color:8, a window of 2d beats d", "Figure 15", _AHEAD, COLOR_2D, COLOR_D),
    *(
        _ratio(f"on twisted-xzzx:{d}, a window of 2d beats d", source, _AHEAD, *XZZX_WINDOWS[d])
        for d, source in ((9, "Figure 16"), (11, "Figure 17"))
    ),
    _ratio(
        "on color:8 at p = 0.003, ftbp4 beats ftbp16", "Section VI-D", _AHEAD, COLOR_D, COLOR_WIDE
    ),
    _ratio("on color:8 at p = 0.006, ftbp16 beats ftbp4", "Section VI-D", _AHEAD, *COLOR_NEAR),
    *(
        Claim(
            f"the slope of the error floor on rotated-toric:{d}, from p = {run.p[0]} to {run.p[1]}",
            "Figure 11",
            Published.within((d - 1) // 2 + 1, 0.5),
            slope(run),
            _UNKNOWN,
            better="higher",
        )
        for d, run in FLOORS.items()
    ),
    Claim(
        "ftbp4 on [[72, 4, 8]] at p = 0.001: the rate per round",
        "Section VI-D",
        Published.factor(1e-5, 3),
        rate(COLOR_LOW, survived),
        _UNKNOWN,
        better="lower",
    ),
]

PAPER = Paper(
    "kuo2024",
    'Kuo and Lai, "Fault-Tolerant Belief Propagation for Practical Quantum Memory" '
    "(arXiv:2409.18689)",
    CLAIMS,
    [
        Figure(title, runs, survived, "deaths per round")
        for title, runs in [
            ("Figure 9: consolidation and windows", [PLAIN, APART, FIXED, ADAPTIVE]),
            ("Figure 11: rotated toric codes", [*TORIC, FLOORS[4]]),
            ("Figure 12: colour codes", COLOR),
            ("Figure 13: twisted XZZX codes", XZZX),
            ("Figure 14: windows on a toric code", [WINDOW_3, ADAPTIVE, WINDOW_2D]),
            ("Figure 15: windows on a colour code", [COLOR_3, COLOR_D, COLOR_2D]),
        ]
    ],
)
