# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_kerr decode`, as a function."""

import dataclasses
from pathlib import Path
from typing import Any

from .._files.named_files import with_files_read
from .._files.storage import PathLike
from .._model.link import Link
from .._model.link_fields import KEYWORDS
from .._receivers.user_code import Receivers
from .preparation import job_for
from .request import Request
from .results import DecodeResults
from .run import run


def decode(
    source: Any,
    link: Link | None = None,
    *,
    sent: Any = None,
    receivers: Receivers | None = None,
    sample_rate: float | None = None,
    auto: bool = False,
    conjugate: bool = False,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **flags: Any,
) -> DecodeResults:
    """Runs receivers on a capture, and scores them if the sent symbols are known.

    The result has `rows` with each receiver's SNR, EVM, SER and BER, and its `decisions`, `points`
    and `estimates`. A receiver that fails draws a warning, and is named in `failures`; if all do,
    that is a ValueError.

    Args:
        source: An array of shape (samples,), or (samples, 2) with two polarisations, complex or
            with I and Q as real columns; a path; a list of paths with a channel each; or what
            `read_capture` gave. edc and coherent take any scale. DBP needs sqrt(W), and so do
            the paper's receivers unless there are pilots. With sps=1 it holds recovered points,
            which may be X and Y in turn, and real if the constellation is.
        link: The link to assume. With None it comes from the file's metadata, the keywords or
            `auto`.
        sent: The sent symbols, as an array or a path: integer indices or complex points, of shape
            (symbols,), X and Y in turn, or (periods, 2). Or their bits, or a name from "prbs7" to
            "prbs31"; it then finds the labelling.
        receivers: Names, as a list or with commas. Among them may be your own `function(samples,
            link, sps)`, or "FILE.py:function". On a Nyquist link the default is coherent, unless
            `gr_kerr record` made the file.
        sample_rate: In Hz. With none here or in the file, the samples are at the link's sps.
        auto: Estimates whatever of the link is not stated, and runs coherent.
        conjugate: The samples are in the opposite sign convention.
        out: A folder for the results. With None, no files are written.
        overwrite: Replaces results in that folder.
        progress: Shows a progress bar.
        flags: Any field of `Link`, in its units, which changes `link`; and those below.

    Other keywords:
        preset: A link by its name, as `Link.preset` takes it, in place of `link`.
        variable, datatype, partial, carrier_hz: As `read_capture`'s; the last is in Hz.
        any_sample_rate: Skips the check of the sample rate against the link's.
        full_scale: The field, in sqrt(W), at 1.0 (or 1 V) or at an integer's full scale.
        sent_variable: The arrays or columns of the file `sent` that hold the symbols.
        seed: The seed of the symbol source, in place of `sent`.
        period: Symbols, over all polarisations, after which the sent ones repeat; 0 if they do not.
        training_symbols: The most symbols to train on. They are not scored.
        sync: Synchronises on pilots.
        payload_symbols, pilot_symbols: Symbols of each kind per frame.
        fec: An LDPC code: "dvb-s2:3/4", "dvb-s2-short:8/9" or the like, or an alist file. Receivers
            with soft output are scored after it too. The sent symbols need not be its code words.
        taps: Taps of the adaptive equaliser: an odd number, T/2-spaced.
        eta_scale: Factor on the `link.eta` that receivers assume.
        model, save_model: For the trained receiver: a `TrainedModel` or its file to use, and a file
            for what it learns.
    """
    request = request_of(
        "decode",
        source,
        link,
        sent=sent,
        receivers=receivers,
        sample_rate=sample_rate,
        auto=auto,
        conjugate=conjugate,
        **flags,
    )
    folder = None if out is None else Path(out)
    return run(job_for(request, prefers_adaptive=True), folder, overwrite, progress, True)


def request_of(function: str, source: Any, link: Link | None, /, **flags: Any) -> Request:
    fields = with_files_read({name: flags.pop(name) for name in KEYWORDS if name in flags})
    if unknown := flags.keys() - {
        field.name for field in dataclasses.fields(Request)
    } | flags.keys() & {"fields", "link_keys"}:
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
    return Request(source=source, link=link, fields=fields, **flags)
