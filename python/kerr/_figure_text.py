# SPDX-License-Identifier: GPL-3.0-or-later
"""How a figure is written, in a window or a terminal. It needs no Qt."""


def rate_text(rate: float) -> str:
    """An error rate as 1.2e-4."""
    if not rate:
        return "0"
    mantissa, exponent = f"{rate:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}" if int(exponent) else mantissa
