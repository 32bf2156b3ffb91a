"""Text and numbers as people read them."""

import unicodedata


def printable(text: str) -> str:
    """`text` with its control characters spelled out, so that it cannot drive a terminal."""
    hidden = ("Cc", "Cf", "Cs")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def rate(value: float) -> str:
    """Three significant digits, or two with an exponent below a thousandth."""
    if value >= 0.001:
        return f"{value:#.3g}"
    return f"{value:.1e}".replace("e-0", "e-") if value else "0"


def quantity(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"
