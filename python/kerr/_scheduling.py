# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes GNU Radio blocks of the core's, and changes their link or their keys."""

import hashlib
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gr_kerr import _native
from gr_kerr._blocks.link_block import LinkState
from gr_kerr._blocks.part import PartState
from gr_kerr._blocks.probe import SNR_OUTPUTS
from gr_kerr._model.link import Link, link_to_json

from . import _scheduler

_WAITING_SYMBOLS = 2**22
_NO_LINK = _scheduler.link_label(0, float("nan"), 0)


def make_block(state: LinkState) -> Any:
    link, kernel = state.current()
    block = _scheduler.make_block(state.name, kernel, _label(link))
    _scheduler.name_noises(block, state.noises(link))
    _scheduler.limit_inputs(block, state.limits(link))
    _scheduler.on_link_message(block, partial(_on_message, state))
    return block


def retune(block: Any, state: LinkState, link: Link) -> None:
    """The blocks upstream may have changed already, so no input is judged during the design."""
    held = state.link
    _scheduler.limit_inputs(block, [])
    try:
        _scheduler.set_kernel(block, state.kernel_for(link), _label(link))
        _scheduler.name_noises(block, state.noises(link))
        held = link
    finally:
        _scheduler.limit_inputs(block, state.limits(held))


def make_part(state: PartState) -> Any:
    block = _scheduler.make_block(state.name, state.kernel, _NO_LINK)
    _scheduler.name_noises(block, state.noises)
    _scheduler.expect_to_hold(block, state.held_samples)
    return block


def make_plain_block(name: str, kernel: _native.kernel, batch_items: int = 0) -> Any:
    """For a kernel that has no link and never changes. The buffer ahead takes `batch_items`."""
    block = _scheduler.make_block(name, kernel, _NO_LINK)
    _scheduler.expect_to_hold(block, batch_items)
    return block


def retune_part(block: Any, state: PartState) -> None:
    _scheduler.set_kernel(block, state.kernel, _NO_LINK)
    _scheduler.name_noises(block, state.noises)


def warn(source: str, text: str) -> None:
    gr.logger(source).warn(text)


def report_refusal(source: str, cause: Exception) -> None:
    warn(source, f"kept the old link. {cause}")


def _label(link: Link) -> Any:
    digest = hashlib.blake2b(repr(link_to_json(link)).encode(), digest_size=8).digest()
    return _scheduler.link_label(
        int.from_bytes(digest, "big"), link.power_dbm, link.bits_per_symbol
    )


def _changes_in(message: Any) -> dict[str, Any]:
    is_one_pair = pmt.is_pair(message) and pmt.is_symbol(pmt.car(message))
    try:
        if is_one_pair:
            return {pmt.symbol_to_string(pmt.car(message)): pmt.to_python(pmt.cdr(message))}
        return dict(pmt.to_python(message))
    except (TypeError, ValueError, RuntimeError):
        raise ValueError(f"message: must be a pair or dict of Link fields, not {message}") from None


def _on_message(state: LinkState, block: Any, message: Any) -> None:
    try:
        with state.lock:
            state.change(state.link.replace(**_changes_in(message)), block)
    except Exception as cause:  # it would otherwise end the block's thread
        report_refusal(block.name(), cause)


def backlog_bytes(transmitter: Any) -> int:
    return _scheduler.backlog_bytes(transmitter)


def around_modem(receiver: Any, waiting_samples: int) -> Any:
    """Its output becomes optional. Without one, GNU Radio would not let it drain at the end."""
    _scheduler.expect_to_hold(receiver, waiting_samples)
    whole = gr.hier_block2(
        receiver.name(),
        gr.io_signature(1, 1, receiver.input_signature().sizeof_stream_item(0)),
        gr.io_signature(1, 1, gr.sizeof_gr_complex),
    )
    whole.connect(whole, receiver, whole)
    whole.connect(receiver, blocks.null_sink(gr.sizeof_gr_complex))
    whole.message_port_register_hier_in("link")
    whole.msg_connect(whole, "link", receiver, "link")
    for port in ("pdus", "status"):
        whole.message_port_register_hier_out(port)
        whole.msg_connect(receiver, port, whole, port)
    return whole


def _around_probe(name: str, probe: Any, sent_bytes: int, sizes: list[int]) -> Any:
    """The sent symbols bypass the link, so they get a buffer that outlasts its latency. The points'
    input and the outputs, of these `sizes`, are left to connect."""
    whole = gr.hier_block2(
        name,
        gr.io_signature.makev(2, 2, [sent_bytes, gr.sizeof_gr_complex]),
        gr.io_signature.makev(len(sizes), len(sizes), sizes) if sizes else gr.io_signature(0, 0, 0),
    )
    waiting = blocks.copy(sent_bytes)
    waiting.set_min_output_buffer(0, _WAITING_SYMBOLS)
    whole.connect(whole, waiting, probe)
    whole.message_port_register_hier_in("link")
    whole.message_port_register_hier_out("stats")
    whole.msg_connect(whole, "link", probe, "link")
    whole.msg_connect(probe, "status", whole, "stats")
    return whole


def around_meter(
    meter: Any, reading: _native.snr_reading, outputs: list[str], sent_points: bool
) -> Any:
    sent_bytes = gr.sizeof_gr_complex if sent_points else gr.sizeof_char
    sizes = [np.dtype(SNR_OUTPUTS[name]).itemsize for name in outputs]
    whole = _around_probe("snr_probe", meter, sent_bytes, sizes)
    whole.connect((whole, 1), _scheduler.change_marker(reading), (meter, 1))
    if "points" not in outputs:
        whole.connect(meter, blocks.null_sink(gr.sizeof_gr_complex))
    for port, name in enumerate(outputs):
        whole.connect((meter, [*SNR_OUTPUTS].index(name)), (whole, port))
    return whole


def around_tap(tap: Any) -> Any:
    whole = _around_probe(tap.name(), tap, gr.sizeof_char, [])
    whole.connect((whole, 1), (tap, 1))
    whole.connect(tap, blocks.null_sink(gr.sizeof_gr_complex))
    return whole


def publish(block: Any, values: dict[str, Any]) -> None:
    block.message_port_pub(pmt.intern("status"), pmt.to_pmt(values))
