# SPDX-License-Identifier: GPL-3.0-or-later
"""Has GNPy design a network and propagate along a path, and notes what each element does.

It is a script for GNPy's own Python, so it imports nothing of gr_kerr. It reads a request as JSON,
and prints a trace or an error as JSON. A list in the trace has a value for each channel, by rising
frequency.
"""

import contextlib
import difflib
import json
import logging
import sys
from collections.abc import Iterator
from importlib import metadata, util
from logging import handlers
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

# ruff: noqa: E402 (GNPy imports libyang, which it needs only to check a file against its schema)
CHECKS_SCHEMA = util.find_spec("oopt_gnpy_libyang") is not None
if not CHECKS_SCHEMA:
    sys.modules["oopt_gnpy_libyang"] = mock.MagicMock(Error=type("Error", (Exception,), {}))

import gnpy
from gnpy.core import elements
from gnpy.core.parameters import SimParams
from gnpy.tools import json_io
from gnpy.tools.worker_utils import designed_network
from gnpy.topology.request import compute_constrained_path, propagate
from oopt_gnpy_libyang import Error as SchemaError

EXAMPLES = Path(gnpy.__file__).parent / "example-data"
_MOST_REMARKS = 3
_RAMAN_PROBE_HZ = 5e12  # up to here the gain is about linear in the offset


class Refusal(Exception):
    pass


@contextlib.contextmanager
def _blaming(path: object) -> Iterator[None]:
    """GNPy fails on a bad file in many ways."""
    try:
        yield
    except Refusal:
        raise
    except (Exception, SystemExit) as cause:
        raise Refusal(f"{path}: GNPy stops with {type(cause).__name__}: {cause}") from None


def _found(name: str, notes: list[str]) -> Path:
    if Path(name).exists():
        return Path(name)
    if name != Path(name).name or not (EXAMPLES / name).is_file():
        raise Refusal(f"{name}: No such file, here or among GNPy's examples in {EXAMPLES}")
    notes.append(f"{name} is GNPy's own example.")
    return EXAMPLES / name


def _transceiver(wanted: str, uids: list[str], doubts: list[str]) -> str:
    """As in GNPy's own command, part of a name will do."""
    matches = [wanted] if wanted in uids else [u for u in uids if wanted.lower() in u.lower()]
    if not matches:
        near = difflib.get_close_matches(wanted, uids, 8, 0)
        raise Refusal(
            f"{wanted!r} is in the name of no transceiver that is left; "
            + (f"the nearest are {', '.join(near)}" if near else "the network needs two")
        )
    if matches[1:]:
        doubts.append(f"{wanted!r} is in {len(matches)} transceivers' names; took {matches[0]}")
    uids.remove(matches[0])
    return matches[0]


def _network(path: Path, equipment: Any, doubts: list[str]) -> Any:
    """Files of GNPy's earlier releases may fail its YANG model, as two of its own examples do."""
    try:
        return json_io.load_network(path, equipment)
    except SchemaError as cause:
        if "elements" not in (document := json_io.load_json(path)):
            raise
        faults = " ".join(f"{each.what} {each.where}" for each in cause.args[1][:1])
        doubts.append(f"{path.name}: fails GNPy's schema, so GNPy read it unchecked: {faults}")
        return json_io.network_from_json(document, equipment)


def _load(request: dict[str, Any], notes: list[str], doubts: list[str]) -> tuple[Any, Any, Any]:
    if not CHECKS_SCHEMA:
        notes.append("GNPy has no libyang here, so it did not check the files against its schema.")
    libraries = [_found(name, notes) for name in request["equipment"]]
    notes += ["The equipment is GNPy's default library; --equipment gives another."] * (
        not libraries
    )
    configs = [_found(name, notes) for name in request["extra_config"]]
    with _blaming(", ".join(request["equipment"])):
        first = libraries[0] if libraries else None
        equipment = json_io.load_equipments_and_configs(first, libraries[1:], configs)
    with _blaming(request["network"] + " (with GNPy's default --equipment)" * (not libraries)):
        network = _network(_found(request["network"], notes), equipment, doubts)
    with _blaming(name := request["sim_params"]):
        SimParams.set_params(json_io.load_json(_found(name, notes)) if name else {})
    for node in network:
        if isinstance(node, elements.RamanFiber) and not SimParams().raman_params.flag:
            raise Refusal(
                f"{node.uid}: a RamanFiber needs --sim-params with the Raman flag on, as in "
                "GNPy's sim_params.json"
            )
    with _blaming(name := request["spectrum"]):
        spectrum = json_io.load_initial_spectrum(_found(name, notes)) if name else None
    return equipment, network, spectrum


@contextlib.contextmanager
def _watching(path: list[Any]) -> Iterator[dict[int, dict[str, Any]]]:
    """Gives what leaves each element, by its id, once GNPy has called it."""
    seen: dict[int, dict[str, Any]] = {}

    def watched(call: Any) -> Any:
        def calling(element: Any, *args: Any, **keywords: Any) -> Any:
            out = call(element, *args, **keywords)
            seen[id(element)] = {
                "signal_dbm": out.signal_dbm,
                "total_dbm": out.pch_dbm,
                "ase_share": out.ase / out.signal * 12.5e9 / out.baud_rate,  # 1 / OSNR
            }
            return out

        return calling

    with contextlib.ExitStack() as stack:
        for kind, call in {type(each): type(each).__call__ for each in path}.items():
            stack.enter_context(mock.patch.object(kind, "__call__", watched(call)))
        yield seen


def _fiber(fiber: Any, hz: np.ndarray) -> dict[str, Any]:
    stated, middle = fiber.params, (hz[0] + hz[-1]) / 2
    found = {
        "km": stated.length / 1e3,
        "loss_db_km": fiber.loss_coef_func(hz) * 1e3 + 0 * hz,
        "beta2_ps2_km": fiber.beta2(hz) * 1e27 + 0 * hz,
        "gamma_per_w_km": fiber.gamma(hz) * 1e3 + 0 * hz,
        "input_db": stated.con_in + stated.att_in,
        "output_db": stated.con_out,
        "lumped_db": sum(each["loss"] for each in stated.lumped_losses),
        "raman_per_w_km_thz": 0.0,
        "pumps": [],
    }
    if SimParams().raman_params.flag:
        apart = np.linspace(0, max(hz[-1] - hz[0], _RAMAN_PROBE_HZ), 16)
        gains = fiber.cr(middle - apart[-1] / 2 + apart)[0]
        weights = apart * (apart[-1] - apart)  # as fewer pairs of channels are far apart
        found["raman_per_w_km_thz"] = 1e15 * (gains @ weights) / (apart @ weights)
    for pump in getattr(fiber, "raman_pumps", ()):
        loss_db_km = 1e3 * float(fiber.loss_coef_func(pump.frequency))
        is_backward = pump.propagation_direction == "counterprop"
        found["pumps"] += [{"loss_db_km": loss_db_km, "is_backward": is_backward}] * (
            pump.power > 0
        )
    return found


def _amplifier(bands: list[Any], hz: np.ndarray) -> dict[str, Any]:
    keys = ("gain_db", "noise_figure_db", "input_db", "output_db")
    found: dict[str, Any] = {key: np.zeros(len(hz)) for key in keys}
    for band in (band for band in bands if band.channel_freq is not None):
        values = band.gprofile, np.maximum(band.nf, -100), band.in_voa or 0, band.out_voa or 0
        for key, value in zip(keys, values, strict=True):
            found[key][np.isin(hz, band.channel_freq)] = value
    return found | {"pdl_db": max(band.params.pdl for band in bands)}


def _roadm(roadm: Any, hz: np.ndarray, before: str, after: str) -> dict[str, Any]:
    osnr_db, pdl_db = (
        roadm.get_impairment(name, hz, before, after) for name in ("roadm-osnr", "roadm-pdl")
    )
    return {"osnr_db": osnr_db, "pdl_db": 0.0 if pdl_db is None else np.mean(pdl_db)}


def _described(element: Any, hz: np.ndarray, before: str, after: str) -> dict[str, Any]:
    if isinstance(element, elements.Fiber):
        return {"kind": "fiber", **_fiber(element, hz)}
    if isinstance(element, elements.Edfa):
        return {"kind": "amplifier", **_amplifier([element], hz)}
    if isinstance(element, elements.Multiband_amplifier):
        return {"kind": "amplifier", **_amplifier([*element.amplifiers.values()], hz)}
    if isinstance(element, elements.Roadm):
        return {"kind": "roadm", **_roadm(element, hz, before, after)}
    if isinstance(element, elements.Fused):
        return {"kind": "fused"}
    raise Refusal(f"{element.uid}: a {type(element).__name__} within a path cannot be modelled")


def trace(request: dict[str, Any]) -> dict[str, Any]:
    """GNPy remarks on the design of the whole network. What is of the path is passed on."""
    log = handlers.BufferingHandler(sys.maxsize)
    log.setLevel(logging.WARNING)
    with mock.patch.object(logging.getLogger(), "handlers", [log]):
        found = _trace(request)
    uids = [each["uid"] for each in found["elements"]]
    said = (" ".join(record.getMessage().split()) for record in log.buffer)
    of_path = [
        *dict.fromkeys(text for text in said if any(f" {uid} " in f"{text} " for uid in uids))
    ]
    found["doubts"] += [f"GNPy says: {text}" for text in of_path[:_MOST_REMARKS]]
    if of_path[_MOST_REMARKS:]:
        found["doubts"][-1] += f" (and {len(of_path) - _MOST_REMARKS} more of the path)"
    return found


def _trace(request: dict[str, Any]) -> dict[str, Any]:
    notes: list[str] = []
    doubts: list[str] = []
    equipment, network, spectrum = _load(request, notes, doubts)
    uids = [node.uid for node in network if isinstance(node, elements.Transceiver)]
    source, destination = (_transceiver(end, uids, doubts) for end in request["ends"])
    power = None if request["power_dbm"] is None else str(request["power_dbm"])  # 0 would be unset
    with _blaming(request["network"]):
        network, asked, _ = designed_network(
            equipment, network, source, destination, initial_spectrum=spectrum, args_power=power
        )
        if not (path := compute_constrained_path(network, asked)):
            raise Refusal(f"{request['network']}: has no path from {source} to {destination}")
        with _watching(path) as seen:
            out = propagate(path, asked, equipment)
        described = [
            {"uid": each.uid, **seen[id(each)], **_described(each, out.frequency, a.uid, b.uid)}
            for a, each, b in zip(path, path[1:], path[2:], strict=False)
        ]
    if spectrum and (lost := len(spectrum) - out.number_of_channels):
        doubts.append(f"--spectrum: GNPy drops {lost} channels, outside the amplifiers' bands")
    if power and not equipment["Span"]["default"].power_mode:
        doubts.append("--power-dbm: sets no gain, as the equipment's power_mode is false")
    if any(out.detailed_rx):
        doubts.append(f"{destination}: its detailed_rx is left out, as it is of GNPy's GSNR")
    return {
        "version": metadata.version("gnpy"),
        "source": source,
        "destination": destination,
        "notes": notes,
        "doubts": doubts,
        "carrier_hz": out.frequency,
        "symbol_rate": out.baud_rate,
        "rolloff": out.roll_off,
        "launch_dbm": seen[id(path[0])]["signal_dbm"],
        "tx_osnr_db": out.tx_osnr,
        "elements": described,
        "nli_method": SimParams().nli_params.method,
        "osnr_db": path[-1].osnr_ase_01nm,
        "gsnr_db": path[-1].snr,
        "dgd_ps": np.mean(path[-1].pmd),
        "pdl_db": np.mean(path[-1].pdl),
    }


def as_json(found: Any) -> str:
    return json.dumps(found, default=lambda array: array.tolist())


def main() -> None:
    try:
        with contextlib.redirect_stdout(sys.stderr):
            found = trace(json.load(sys.stdin))
    except Refusal as cause:
        found = {"error": str(cause)}
    print(as_json(found))


if __name__ == "__main__":
    main()
