"""Text and numbers as people read them."""

import unicodedata


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that it cannot drive a terminal."""
    hidden = ("Cc", "Cf", "Cs")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def rate(value: float, like: float | None = None, digits: int = 3) -> str:
    """At least three digits; or `digits` and an exponent, if it or `like` is under 0.01."""
    if not value:
        return "0"
    if (value if like is None else like) >= 0.01:
        return f"{value:#.{max(digits, 3)}g}"
    return f"{value:.{digits - 1}e}".replace("e-0", "e-")


def interval(low: float, high: float) -> str:
    """With more digits where its ends would otherwise read the same."""
    like = low or high
    digits = next((n for n in range(2, 7) if f"{low:.{n - 1}e}" != f"{high:.{n - 1}e}"), 2)
    return f"{rate(low, like, digits)} – {rate(high, like, digits)}"


def ratio(value: float) -> str:
    return quantity(value) if value >= 100 else rate(value)


def p_value(value: float) -> str:
    return "<1e-9" if value < 1e-9 else rate(value, digits=2)


def quantity(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"
