# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem's demos. Every socket here is on loopback, and is one that the test has opened."""

import hashlib
import json
import os
import socket
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._cli.demos import refuse_udp_with_file
from helpers import (
    NO_DISPLAY,
    ROOT,
    assert_fits_a_hall,
    free_port,
    gr_kerr_command,
    refusal,
)


@pytest.fixture
def start(tmp_path):
    address, started = f"tcp://127.0.0.1:{free_port()}", []

    def start(*arguments):
        command = gr_kerr_command("demo", *arguments, "--address", address)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, env=NO_DISPLAY, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def line_with(process, words):
    for line in process.stdout:
        if words in line:
            return line
    pytest.fail(f"it ended, and never said {words!r}")


def kill(process):
    process.kill()
    process.wait()


def test_a_file_arrives_though_each_end_is_killed(start, tmp_path):
    (tmp_path / "zeros").write_bytes(bytes(10**7))
    (tmp_path / "in").write_bytes(data := np.random.default_rng(0).bytes(100_003))
    transmitter, receiver = start("modem_tx", "--input-file", "zeros"), start("modem_rx")
    line_with(receiver, "of 10,000,000 bytes; SNR")
    kill(receiver)
    receiver = start("modem_rx")
    line_with(receiver, "of 10,000,000 bytes")
    kill(transmitter)
    assert sorted(os.listdir(tmp_path)) == ["in", "zeros"]
    transmitter = start("modem_tx", "--input-file", "in")
    said = receiver.stdout.read()
    assert receiver.wait() == 0, said
    assert said.endswith(f"is whole: 100,003 bytes, SHA-256 {hashlib.sha256(data).hexdigest()}\n")
    assert (tmp_path / "received.bin").read_bytes() == data
    transmitter.terminate()
    assert transmitter.wait(30) == 0


def test_datagrams_arrive_whole_and_in_order(start, tmp_path):
    random = np.random.default_rng(0)
    datagrams = [random.bytes(size) for size in (0, 1, 1472, 65_507, *random.integers(999, size=9))]
    with socket.socket(type=socket.SOCK_DGRAM) as user:
        user.bind(("127.0.0.1", 0))
        user.settimeout(60)
        port = free_port(socket.SOCK_DGRAM)
        receiver = start("modem_rx", "--udp", user.getsockname()[1])
        start("modem_tx", "--udp", port)
        line_with(receiver, "0 datagrams; SNR")
        for datagram in datagrams:
            user.sendto(datagram, ("127.0.0.1", port))
        assert [user.recv(2**16) for _ in datagrams] == datagrams
    receiver.terminate()
    assert (receiver.wait(30), os.listdir(tmp_path)) == (0, [])


def test_a_receiver_that_is_stopped_early_fails(start, tmp_path):
    receiver = start("modem_rx")
    line_with(receiver, "no file yet; no samples are coming")
    receiver.terminate()
    assert receiver.stdout.read() == "received.bin: was not written; no file yet\n"
    assert (receiver.wait(), os.listdir(tmp_path)) == (1, [])


def test_udp_with_a_file_is_refused():
    said = refusal("demo", "modem_rx", "--udp", "0", "--output-file", "received.bin")
    assert "--udp takes the place of --output-file" in said
    for name, flag in ("tx", "--input-file"), ("tx_soapy", "--in"), ("rx_soapy", "--output"):
        with pytest.raises(ValueError, match=f"--udp takes the place of {flag}"):
            refuse_udp_with_file(f"modem_{name}", [f"{flag}=a", "--udp", "0"])


def test_the_sample_rate_is_only_the_pace(platform):
    shares = {"linewidth_hz": 0, "offset_hz": 0}
    for name in "modem_tx", "modem_rx":
        graph = platform.make_flow_graph(str(ROOT / f"apps/{name}.grc"))
        graph.get_block("sample_rate").params["value"].set_value("1e5")
        graph.rewrite()
        graph.rewrite()  # GRC's first pass leaves the variables as they were
        for key in shares:
            shares[key] += graph.get_block("oscillator").params[key].get_evaluated() / 25e3
    # Of the symbol rate, and as at 1 MS/s. The modem takes linewidths of 5e-5.
    assert shares == pytest.approx({"linewidth_hz": 4 / 250e3, "offset_hz": 18.3 / 250})


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        said = refusal("demo", "modem_tx", "--address", address, "--input-file", __file__)
    assert "in use; stop the other transmitter, or give both ends another --address" in said


@pytest.mark.parametrize("name", ["modem_tx_soapy", "modem_rx_soapy"])
def test_without_a_radio(name, tmp_path):
    """SoapySDR is shown no drivers, so nothing looks for a device."""
    bare = NO_DISPLAY | {"SOAPY_SDR_ROOT": str(tmp_path), "SOAPY_SDR_PLUGIN_PATH": ""}
    if name == "modem_tx_soapy":  # which must not radiate unasked
        assert "give the radio" in refusal("demo", name, env=bare)
    radio = "--driver", "no_such_driver", "--frequency", "915e6"
    assert "no such radio was found" in refusal("demo", name, *radio, env=bare, cwd=tmp_path)


@pytest.mark.parametrize("name", ["modem_tx", "modem_tx_soapy"])
def test_the_dac_is_well_used_and_cannot_clip(platform, name):
    graph = platform.make_flow_graph(str(ROOT / f"apps/{name}.grc"))
    graph.rewrite()
    link, scale = graph.namespace["link"], graph.namespace["dac_scale"]
    assert 0.7 < scale * abs(kerr.modem_transmitter(link).process([bytes(20_000)])).max() < 0.9
    corner = abs(link.points).argmax()
    opposite = abs(link.points + link.points[corner]).argmin()
    worst = [link.pulse_samples[k :: link.sps][::-1] > 0 for k in range(link.sps)]
    symbols = np.where(np.hstack(worst), corner, opposite).astype(np.uint8)
    assert scale * abs(kerr.modulator(link).process(symbols)).max() == pytest.approx(0.9, abs=0.01)


def test_the_window_goes_over_both_cliffs_and_comes_back(display, tmp_path):
    command = [sys.executable, ROOT / "tests/flowgraphs/drive_modem.py", "[3, -11, 3, 12, 3]"]
    environment = NO_DISPLAY | {"DISPLAY": display, "HOME": str(tmp_path)}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    assert not {"Traceback", ":warning:"} & {*(result.stdout + result.stderr).split()}
    output = json.loads(result.stdout.splitlines()[-1])
    assert_fits_a_hall(**output["window"])
    best, weak, back, strong, again = output["shown"]
    assert best["post_fec_ber"] == best["packets_lost"] == best["frames_failed"] == "0"
    assert float(best["pre_fec_ber"]) < 1e-3
    assert "0" not in (weak["post_fec_ber"], strong["post_fec_ber"])
    assert 0 < int(back["packets_lost"]) < int(again["packets_lost"].replace(",", ""))
    assert output["rows"] > 20  # that came true; a frame holds 15
