# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths through GNPy's example networks and through random ones, traced in one process."""

import json
import subprocess
from itertools import pairwise

import numpy as np
from gr_kerr._gnpy.process import TRACER, Request, python_command

MESH, CONUS = "meshTopologyExampleV2.json", "CORONET_CONUS_Topology.json"
EXAMPLES = {
    **{
        f"Sweden, OpenROADM {v}": Request(
            f"Sweden_OpenROADMv{v}_example_network.json",
            ("Stockholm", "Gothenburg"),
            [f"eqpt_config_openroadm_ver{v}.json"],
        )
        for v in (4, 5)
    },
    "edfa": Request("edfa_example_network.json", ("Site_A", "Site_B")),
    "fused": Request("fused_roadm_example_network.json", ("Site_A", "Site_C")),
    "mesh": Request(MESH, ("Brest", "Vannes")),
    "mesh, .xls": Request("meshTopologyExampleV2.xls", ("Lannion", "Lorient")),
    **{
        f"mesh, spectrum {k}": Request(
            MESH, ("Brest", "Rennes"), spectrum=f"initial_spectrum{k}.json"
        )
        for k in (1, 2)
    },
    "multiband": Request(
        "multiband_example_network.json",
        ("Site_A", "Site_D"),
        ["eqpt_config_multiband.json"],
        spectrum="multiband_spectrum.json",
    ),
    "CORONET CONUS": Request(CONUS, ("Seattle", "Miami")),
}
_BATCH = """
import json, runpy, sys
tracer, out, sys.stdout = runpy.run_path(sys.argv[1]), sys.stdout, sys.stderr
def traced(request):
    try:
        return tracer["trace"](request)
    except tracer["Refusal"] as cause:
        return {"error": str(cause)}
print(tracer["as_json"]([*map(traced, json.load(sys.stdin))]), file=out)
"""


def traces(requests):
    """By the same names. One process saves importing GNPy for each."""
    asked = json.dumps([request._asdict() for request in requests.values()])
    command = [*python_command(), "-c", _BATCH, TRACER]
    done = subprocess.run(command, input=asked, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return dict(zip(requests, json.loads(done.stdout), strict=True))


def _fiber(rng):
    km = rng.uniform(*[(2, 35), (35, 120)][int(rng.random() < 0.75)])
    loss = round(rng.uniform(0.18, 0.25), 3)
    stated = {"length": round(km, 3), "length_units": "km", "loss_coef": loss}
    stated |= {key: round(rng.uniform(0, 1), 2) for key in ("con_in", "con_out")}
    if rng.random() < 0.25:
        stated["lumped_losses"] = [{"position": round(km * rng.uniform(0.1, 0.9), 2), "loss": 1.5}]
    if rng.random() < 0.25:
        values = [round(loss + step, 3) for step in (0.012, 0, 0.006)]
        stated["loss_coef"] = {"value": values, "frequency": [190e12, 193.5e12, 197e12]}
    if rng.random() < 0.25:
        stated["dispersion_slope"] = 58
    return {"type": "Fiber", "type_variety": rng.choice(["SSMF", "NZDF", "LOF"]), "params": stated}


def _amplifier(rng):
    kind = rng.choice(["std_medium_gain", "std_low_gain", "high_detail_model_example"])
    stated = {"tilt_target": rng.choice([0.0, -1.0, 0.5]), "out_voa": rng.choice([0.0, 1.0])}
    return {"type": "Edfa", "type_variety": kind, "operational": stated}


def _roadm(rng):
    targets = [{"target_pch_out_db": -20}, {"target_psd_out_mWperGHz": 3.125e-4}]
    return {"type": "Roadm", "params": rng.choice([*targets, {"target_out_mWperSlotWidth": 2e-4}])}


def write_line(path, middle):
    """A network of those elements in a row, between the transceivers A and B."""
    nodes = [{"uid": f"{each['type']} {k}", **each} for k, each in enumerate(middle)]
    nodes = [{"uid": "A", "type": "Transceiver"}, *nodes, {"uid": "B", "type": "Transceiver"}]
    pairs = [(a["uid"], b["uid"]) for a, b in pairwise(nodes)]
    if middle[0]["type"] == "Roadm":
        pairs += [pair[::-1] for pair in (pairs[0], pairs[-1])]
    connections = [{"from_node": a, "to_node": b} for a, b in pairs]
    path.write_text(json.dumps({"elements": nodes, "connections": connections}))
    return Request(str(path), ("A", "B"))


def random_request(seed, folder):
    rng = np.random.default_rng(seed)
    middle = [_roadm(rng)]
    for _ in range(rng.integers(1, 4)):
        for _ in range(rng.integers(1, 5)):
            if rng.random() < 0.2:
                middle += [_fiber(rng), {"type": "Fused", "params": {"loss": 0.5}}]
            middle += [_fiber(rng), *[_amplifier(rng)] * int(rng.random() < 0.6)]
        middle.append(_roadm(rng))
    spectrum = [None, "initial_spectrum1.json", "initial_spectrum2.json"][rng.integers(3)]
    return write_line(folder / f"{seed}.json", middle)._replace(spectrum=spectrum)
