"""What Cordova et al. claim.

Their rates are good to 9%. A rate of their own decoders is met by one at most that much higher. A
rate that they are held against must be within a factor of 2, as a better one changes the finding.
"""

from dataclasses import replace

from qecbench.claims import Claim, Figure, Paper, Published, Run, rate, ratio

NAMES = ("bp4", "ms", "sms", "sagms")
BP4, MS, SMS, SAGMS = (f"{name}:iterations=8" for name in NAMES)
SHORT = [f"{name}:iterations=4" for name in NAMES]
TUNED = "sms:alpha=0.3,iterations=8"
_PAPERS_OWN = {"shots": 20_000_000, "max_errors": 500}

LOW = Run(["gb:126"], [BP4, MS, SMS, SAGMS, *SHORT], [0.01], 4_000_000, 400, full=_PAPERS_OWN)
HIGH = replace(LOW, p=[0.02, 0.03, 0.05, 0.07, 0.1], shots=400_000, max_errors=1000)
LOW_MISMATCHED, HIGH_MISMATCHED = (replace(run, prior_p=0.1) for run in (LOW, HIGH))
HEAVY = replace(HIGH_MISMATCHED, codes=["gb:126,k=20"], decoders=[BP4, SMS, SAGMS, TUNED])
HEAVY = replace(HEAVY, p=[0.01, 0.02, 0.03, 0.05])

_START = (
    "Ours fails less often. The paper starts its messages at L₀, which in our kernel up to doubles "
    "the rate. We cannot explain the rest."
)
_GAIN = (
    "Both fail less often than the paper's, sms by more. sagms lowers its gain below 0.5, and here "
    "that hurts: sms at 0.45 fails as often as sagms. Starting at L₀ does not reverse the order."
)
_BETTER = Published.at_most(1)
CLAIMS = [
    *(
        Claim(
            f"{text} at p = 0.01",
            "Section V-C",
            published,
            rate(run.at(decoder)),
            _START if decoder in (BP4, MS) else None,
        )
        for text, published, run, decoder in (
            ("sagms, 8 iterations: its rate", Published.at_most(3.9e-5, 1.09), LOW, SAGMS),
            ("sms, 8 iterations: its rate", Published.at_most(4.6e-5, 1.09), LOW, SMS),
            ("bp4, 8 iterations: its rate", Published.factor(4e-4, 2), LOW, BP4),
            ("ms, 8 iterations: its rate", Published.at_least(0.12), LOW, MS),
            ("sagms, 4 iterations: its rate", Published.at_most(3.4e-4, 1.09), LOW, SHORT[3]),
            ("sagms, prior 0.1: its rate", Published.at_most(4.3e-5, 1.09), LOW_MISMATCHED, SAGMS),
            ("bp4, prior 0.1: its rate", Published.factor(4.3e-5, 2), LOW_MISMATCHED, BP4),
        )
    ),
    Claim(
        "sagms fails about a tenth as often as bp4 at p = 0.01",
        "Figure 2a",
        Published.at_most(0.1, 2),
        ratio(LOW.at(SAGMS), LOW.at(BP4)),
    ),
    Claim(
        "sagms is ahead of sms at p = 0.01: their ratio of rates",
        "Figure 2a",
        Published(0.85, 0, 1),
        ratio(LOW.at(SAGMS), LOW.at(SMS)),
        _GAIN,
    ),
    Claim(
        "sagms at 4 iterations is as good as bp4 at 8: their ratio of rates at p = 0.01",
        "Figure 2a",
        Published.at_most(0.85, 2),
        ratio(LOW.at(SHORT[3]), LOW.at(BP4)),
    ),
    Claim(
        "bp4 is ahead of sagms from p = 0.05: its worst ratio of rates",
        "Figure 2a",
        _BETTER,
        ratio(HIGH.at(BP4, p=[0.05, 0.07]), HIGH.at(SAGMS, p=[0.05, 0.07])),
    ),
    Claim(
        "with prior 0.1, sagms is ahead of sms at p = 0.02: their ratio of rates",
        "Figure 2b",
        _BETTER,
        ratio(HIGH_MISMATCHED.at(SAGMS, p=0.02), HIGH_MISMATCHED.at(SMS, p=0.02)),
        _GAIN,
    ),
    Claim(
        "on [[126, 20]], sagms is ahead of sms at every p: its worst ratio of rates",
        "Figure 3",
        _BETTER,
        ratio(HEAVY.at(SAGMS), HEAVY.at(SMS)),
    ),
    Claim(
        "on [[126, 20]], sagms is about as good as sms tuned to 0.3: its worst ratio of rates",
        "Figure 3",
        Published.at_most(1, 2),
        ratio(HEAVY.at(SAGMS), HEAVY.at(TUNED)),
    ),
]

_EIGHT = [BP4, MS, SMS, SAGMS]
PAPER = Paper(
    "cordova2026",
    'Cordova et al., "Syndrome Adaptive Gain Control for Min-Sum Decoding of Quantum LDPC Codes"',
    CLAIMS,
    [
        *(
            Figure(f"Figure {title}, {count} iterations", [low.at(decoders), high.at(decoders)])
            for title, low, high in (
                ("2a: the true prior", LOW, HIGH),
                ("2b: a prior of 0.1", LOW_MISMATCHED, HIGH_MISMATCHED),
            )
            for count, decoders in ((8, _EIGHT), (4, SHORT))
        ),
        Figure("Figure 3: checks of weight 16, and a prior of 0.1", [HEAVY]),
    ],
)
