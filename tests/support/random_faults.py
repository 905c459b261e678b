# SPDX-License-Identifier: GPL-3.0-or-later
"""Random captures with faults at both ends, and what `impairments` should say of them."""

import warnings

import numpy as np
import random_captures
from gnuradio import kerr

# The greater of an amount, with times in symbols, and a share of the truth.
TOLERANCES = {
    "iq_gain_db": (0.1, 0),
    "quadrature_error_deg": (1, 0),
    "iq_skew_s": (0.02, 0),
    "xy_skew_s": (0.02, 0),
    "dgd_s": (0.02, 0.02),
    "pdl_db": (0.3, 0),
    "rotation_rad_s": (3e-6, 0.1),
    "linewidth_hz": (2e-8, 0.5),
    "clipped_percent": (0.03, 0.2),
}


def draw(seed, periods=65_536, **overrides):
    """The seed's random capture, with each of these faults in some of them."""
    rng = np.random.default_rng([seed, 3])

    def maybe(chance, low, high, size=None):
        return np.multiply(rng.uniform(low, high, size), rng.random() < chance).tolist()

    faults = {
        "tx_iq_skew": maybe(0.5, -0.15, 0.15, 2),
        "tx_iq_gain_db": maybe(0.5, -1, 1, 2),
        "tx_iq_phase": maybe(0.5, -0.1, 0.1, 2),
        str(rng.choice(["tx_xy_skew", "rx_xy_skew"])): maybe(0.5, -0.4, 0.4),
        "rotation": maybe(0.3, 0, 3e-5),
        "clip": maybe(0.25, 2.4, 3.5),
        "lo_linewidth": maybe(0.3, 0, 3e-7),
        "noise_last": bool(rng.random() < 0.5),
    }
    name = overrides.get("constellation") or random_captures.draw(seed, 1).drawn["constellation"]
    if name == "bpsk":  # a fault of its I alone would be a PDL or an X-Y skew
        faults = {key: value for key, value in faults.items() if not key.startswith("tx_iq")}
    return random_captures.draw(seed, periods, **faults | overrides)


def measured(capture, is_blind=False, **changes):
    given = {"sent": None if is_blind else capture.sent, "sample_rate": capture.sample_rate}
    fields = {} if changes.get("auto") else capture.fields
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return kerr.decode(capture.samples, **given | fields | changes).impairments


def truths(drawn):
    """With times in symbols. A DGD and a skew add as vectors, so together they give a range."""
    skew = drawn["tx_xy_skew"] + drawn["rx_xy_skew"]
    is_turned = drawn["rotated"] or drawn["pdl_db"] or drawn["rotation"]
    true = {
        "xy_skew_s": skew + (0 if is_turned else drawn["dgd"]),
        "dgd_s": (abs(drawn["dgd"] - abs(skew)), drawn["dgd"] + abs(skew)),
        "pdl_db": drawn["pdl_db"],
        "rotation_rad_s": drawn["rotation"],
        "linewidth_hz": drawn["linewidth"] + drawn["lo_linewidth"],
        "clipped_percent": np.multiply(100, drawn.get("clipped", 0)),  # of each half
    }
    for name, values in {
        "tx_?_iq_gain_db": drawn["tx_iq_gain_db"],
        "tx_?_quadrature_error_deg": np.degrees(drawn["tx_iq_phase"]),
        "tx_?_iq_skew_s": drawn["tx_iq_skew"],
        "rx_?_iq_gain_db": 20 * np.log10(np.add(1, drawn["iq_gain"])),
        # Its Q leans towards I, and an inverted spectrum turns Q over.
        "rx_?_quadrature_error_deg": np.degrees(drawn["iq_phase"]) * (2 * drawn["inverted"] - 1),
        "rx_?_iq_skew_s": drawn["iq_skew"],
    }.items():
        for pol, value in zip("xy", np.broadcast_to(values, 2), strict=True):
            true[name.replace("?", pol)] = value
    return true


def misses(drawn, found, in_margins=False):
    """By the name of each figure that is stated, its error over its tolerance or its margin."""
    true, rate = truths(drawn), drawn["symbol_rate"]

    def miss(name, value, truth):
        amount, share = next(pair for end, pair in TOLERANCES.items() if name.endswith(end))
        unit = rate if name.endswith(("_rad_s", "_hz")) else 1 / rate if name[-2:] == "_s" else 1
        nearest = np.clip(value / unit, np.min(truth), np.max(truth))
        allowed = max(amount, share * abs(nearest))
        if in_margins:
            allowed = found["margins"].get(name, np.inf) / unit
        return float(abs(value / unit - nearest) / allowed)

    def of_sizes(x, y):
        names = {n: n.replace("_x_", x) if "_x_" in n else n.replace("_y_", y) for n in true}
        return {n: miss(n, size, abs(true[names[n]])) for n, size in found["unsigned"].items()}

    orders = [of_sizes("_x_", "_y_"), of_sizes("_y_", "_x_")][: drawn["polarizations"]]
    signed = {name: miss(name, found[name], true[name]) for name in true if found[name] is not None}
    return signed | min(orders, key=lambda order: sum(order.values()))
