# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder's speed, and its error rates beside a published curve and sum-product."""

import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from comparison import Comparison, Peers, check_agreement
from gnuradio import blocks, fec, gr, kerr
from gr_kerr._design.ldpc import ITERATIONS, Code, code_named
from timing import median_seconds

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import ldpc_twin as twin

SHORT = "dvb-s2-short:8/9"
LONG = [f"dvb-s2:{rate}" for rate in ("1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10")]
STOCK = str(Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist"))
# SHORT's word error rates against Eb/N0 at 10 iterations: github.com/aff3ct/error_rate_references
REFERENCE = {3.6: 0.665, 3.7: 0.276, 3.8: 7.2e-2, 3.9: 7.1e-3, 4.0: 3.9e-4, 4.1: 2.6e-5}
FLOOR_BITS = 10**8

cpu_seconds = partial(median_seconds, clock=time.process_time)


def _noisy(code: Code, words: int, eb_n0_db: float) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    sent = twin.random_words(code, words, rng)
    return sent, twin.bpsk_llrs(code, sent, eb_n0_db, rng)


def _block_rate(code: Code, sent: np.ndarray, llrs: np.ndarray) -> float:
    """Of the public block, from an array of floats to one of bytes."""
    work = partial(kerr.ldpc_decoder(code.name).process, llrs.ravel())
    is_right = work().reshape(len(sent), -1) == sent[:, code.information_positions]
    check_agreement(is_right.all(axis=1).mean() > 0.98, code.name)
    return is_right.size / cpu_seconds(work) / 1e6


def _stock_rate(code: Code, llrs: np.ndarray) -> tuple[float, str]:
    """Its flowgraph's CPU time, without the time to read the matrix."""
    with tempfile.NamedTemporaryFile("w", suffix=".alist") as file:
        file.write(twin.alist_text(code.checks.checks, code.checks.bits))
        file.flush()
        has_sigma = "sigma" in fec.ldpc_decoder.make.__doc__.splitlines()[0]
        decoder = fec.ldpc_decoder.make(file.name, *[0.7071] * has_sigma, ITERATIONS)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    source = blocks.vector_source_f(llrs.ravel().tolist())
    top.connect(source, fec.decoder(decoder, gr.sizeof_float, gr.sizeof_char), sink)
    started = time.process_time()
    top.run()
    seconds = time.process_time() - started
    # It takes its information from other places in the word, so it is given the word of zeros.
    bits = np.array(sink.data())
    check_agreement(len(bits) and bits.mean() < 1e-3, "the stock LDPC decoder")
    return len(bits) / seconds / 1e6, f"{decoder.get_iterations():.0f} iterations on its last word"


def speed(peers: Peers) -> Iterator[Comparison]:
    for name, eb_n0_db, words in (SHORT, 4, 1000), (STOCK, 3, 8000):
        code, label = code_named(name), "an alist" if name == STOCK else f"`{name}`"
        sent, llrs = _noisy(code, words, eb_n0_db)
        work, rate = f"LDPC decoder, {label} at {eb_n0_db} dB", _block_rate(code, sent, llrs)
        few = words // 50
        edges = {"checks": code.checks.checks, "bits": code.checks.bits}
        peer = peers.run("opticommpy.ldpc", **edges, llrs=llrs[:few], iterations=ITERATIONS)
        check_agreement(np.mean(peer["answer"] != sent[:few]) < 1e-3, work)
        peer_rate = few * code.information_bits / peer["seconds"] / 1e6
        yield Comparison(work, "Mb/s", rate, "OptiCommPy", peer_rate, f"its {peer['kernel']}")
        of_zeros = (llrs * (1 - 2 * np.float32(sent)))[: words // 500]
        yield Comparison(work, "Mb/s", rate, "GNU Radio", *_stock_rate(code, of_zeros))


def rates(_: Peers) -> Iterator[Comparison]:
    for name, eb_n0_db in (LONG[0], 1.5), (LONG[7], 4.5):
        code = code_named(name)
        sent, llrs = _noisy(code, 16_200_000 // code.length, eb_n0_db)
        bits = sent[:, code.information_positions].ravel()
        encoding = bits.size / cpu_seconds(partial(kerr.ldpc_encoder(name).process, bits)) / 1e6
        iterations, rate = code.decode(llrs).iterations.mean(), _block_rate(code, sent, llrs)
        note = f"{iterations:.1f} iterations; the encoder does {encoding:.0f}"
        yield Comparison(f"LDPC decoder, `{name}` at {eb_n0_db} dB", "Mb/s", rate, note=note)


def reference_curve() -> Iterator[str]:
    """Each point runs to 100 wrong words, or 100,000 words. The last would need far more."""
    code, rng = code_named(SHORT), np.random.default_rng(1)
    sent, k = twin.random_words(code, 100, rng), code.information_bits
    yield "| Eb/N0, dB | Words | Wrong | Rate | Reference | Loss, dB |"
    yield "|--:|--:|--:|--:|--:|--:|"
    for eb_n0_db, reference in list(REFERENCE.items())[:-1]:
        words = wrong = 0
        while words < 2000 or (wrong < 100 and words < 100_000):
            decoded = code.decode(twin.bpsk_llrs(code, sent, eb_n0_db, rng), 10).words
            wrong += np.sum((decoded[:, :k] != sent[:, :k]).any(axis=1))
            words += len(sent)
        # Beyond its first point, the reference goes on to a rate of 1 at 3.5 dB.
        curve = -np.log([1, *REFERENCE.values()]), [3.5, *REFERENCE]
        loss_db = eb_n0_db - np.interp(-math.log(max(wrong, 1) / words), *curve)
        counts = f"{words} | {wrong} | {wrong / words:.2g}"
        yield f"| {eb_n0_db} | {counts} | {reference} | {loss_db:+.3f} |"


def _thresholds_db(
    succeeds: Callable[[np.ndarray], np.ndarray], channel: Any, drawn: Any, middles: Any, steps: int
) -> np.ndarray:
    """The Es/N0 from which each word's own noise is decoded, by bisection to 0.01 dB."""
    for step in reversed(range(steps)):
        words = zip(*drawn, middles, strict=True)
        llrs = np.vstack([channel.llrs((a[None], b[None]), db) for a, b, db in words])
        middles = middles + np.where(succeeds(llrs), -0.01, 0.01) * 2**step
    return middles


def _own_thresholds_db(code: Code, points: int, channel: Any, drawn: Any) -> np.ndarray:
    shannon_db = 10 * math.log10(points ** (code.information_bits / code.length) - 1)
    middles = np.full(len(drawn[0]), shannon_db + 2)
    return _thresholds_db(
        lambda llrs: ~code.decode(llrs, 50).words.any(axis=1), channel, drawn, middles, 8
    )


def gap_to_sum_product() -> Iterator[str]:
    """Both decoders get the same noise, so a few words give the gap closely."""
    yield "| Code | Sum-product's Eb/N0, dB | gr-kerr's | Gap, dB |"
    yield "|---|--:|--:|--:|"
    for code in map(code_named, LONG):
        channel = twin.GrayQam(4, code.length, np.random.default_rng(2))
        drawn = channel.draw(6)
        ours = _own_thresholds_db(code, 4, channel, drawn)
        exact = partial(twin.sum_product_finds_zeros, code, iterations=50)
        theirs = _thresholds_db(exact, channel, drawn, ours - 0.1, 5)
        bits_db, gaps = 10 * math.log10(2 * code.information_bits / code.length), ours - theirs
        yield (
            f"| `{code.name}` | {theirs.mean() - bits_db:.2f} | {ours.mean() - bits_db:.2f} "
            f"| {gaps.mean():.3f} ± {gaps.std(ddof=1) / math.sqrt(len(gaps)):.3f} |"
        )


def _floor(code: Code, points: int, margin_db: float) -> str:
    channel = twin.GrayQam(points, code.length, np.random.default_rng(3))
    es_n0_db = _own_thresholds_db(code, points, channel, channel.draw(4)).mean() + margin_db
    wrong, k = 0, code.information_bits
    for _ in range(math.ceil(FLOOR_BITS / k / 50)):
        wrong += int(code.decode(channel.llrs(channel.draw(50), es_n0_db), 50).words[:, :k].sum())
    return f"{wrong} at {es_n0_db:.1f} dB"


def floors() -> Iterator[str]:
    """Wrong bits, at an Es/N0 some way above that at which half the words fail."""
    yield f"| Of {FLOOR_BITS:.0e} bits | Margin, dB | QPSK | 16-QAM | 64-QAM |"
    yield "|---|--:|--:|--:|--:|"
    # The code of rate 2/3 has words of weight 9, and so a floor of its own.
    for name, margin_db in [*((name, 0.6) for name in LONG), ("dvb-s2:2/3", 1.2)]:
        counts = (_floor(code_named(name), points, margin_db) for points in (4, 16, 64))
        yield f"| `{name}` | {margin_db} | {' | '.join(counts)} |"


def thresholds() -> Iterator[str]:
    """Rises by 0.05 dB, until at most 10 words in 1,000 fail at the usual iterations."""
    code = code_named("dvb-s2:3/4")
    yield f"| `{code.name}` on | Es/N0, dB | Wrong words in 1,000 |"
    yield "|---|--:|--:|"
    for points in 4, 16, 64:
        channel = twin.GrayQam(points, code.length, np.random.default_rng(4))
        es_n0_db = round(_own_thresholds_db(code, points, channel, channel.draw(4)).mean(), 1)
        words = 0
        while words < 1000:
            es_n0_db, words, wrong = es_n0_db + 0.05, 0, 0
            while words < 1000 and wrong <= 10:
                wrong += code.decode(channel.llrs(channel.draw(25), es_n0_db)).words.any(1).sum()
                words += 25
            words *= wrong <= 10
        yield f"| {points}-QAM | {es_n0_db:.2f} | {wrong} |"
