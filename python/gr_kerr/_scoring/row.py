# SPDX-License-Identifier: GPL-3.0-or-later
"""A line of results, as users and figures get it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from scipy.special import ndtri

from .. import _checks
from .._model.link import Link, budget_of, signal_of
from .._model.shaping import entropy_bits
from .code_words import WordTally
from .error_bars import error_bars_of
from .fec import Fec
from .tally import Tally

METHODS = COUNT, IMPORTANCE = ("count", "importance")
NOTHING_SCORED = (
    "has scored nothing: all the known symbols went to training, or lie at an end or a gap; give a "
    "longer signal, or fewer training symbols"
)


class Row(NamedTuple):
    """One receiver's results at one point. A symbol is one polarisation's, so counts cover both.

    A figure that does not apply is None. With importance sampling, `symbols` and `errors` count
    draws aimed at errors, so their ratio is not `ser`, and there is no SNR, MI or GMI.

    Attributes:
        power_dbm: Launch power per channel, in dBm.
        receiver: The receiver's name.
        symbols: Count of the symbols scored.
        errors: Count of symbol errors, the lost symbols included.
        ser: Symbol error rate, a ratio.
        ci_low, ci_high: The ends of the SER's 95 % confidence interval, as ratios. Like the other
            error bars, it allows for errors that are correlated.
        bit_errors: Count of bit errors. A lost symbol has half of its bits wrong.
        ber: Pre-FEC bit error rate, a ratio.
        mi, gmi: Mutual information and generalised mutual information, in bits per symbol, of a
            receiver with soft output.
        eta_scale: The factor on `link.eta` that the receiver assumed.
        snr_db: Data-aided SNR, in dB, of the symbols that were not lost, for a receiver that
            decides on one point: -10 log10 mean |y / h - x|^2, with h the least-squares gain.
        method: "count", or "importance" for importance sampling.
        ber_ci_low, ber_ci_high: The ends of the BER's 95 % confidence interval, as ratios.
        lost: Count of the symbols that got no decision, or were spent on locking again.
        osnr_db: The link's OSNR, in dB over 12.5 GHz. It is not measured.
        evm_percent: The rms EVM, in % of the constellation's rms: 100 * 10^(-snr_db / 20).
        q_db: The Q factor from the BER, in dB: 20 log10(sqrt(2) erfcinv(2 ber)).
        ngmi: Normalised GMI, a ratio: 1 - (entropy - gmi) / bits_per_symbol.
        snr_margin_db: Half the width of the SNR's 95 % confidence interval, in dB.
        gmi_margin: The same of the GMI, in bits per symbol.
        multiplications_per_symbol: The cost of a compensator and what follows it, as a count of
            real multiplications for a symbol of one polarisation; see docs/cost.md.
        code_words, code_word_errors: With `fec`, counts of the code words, and of those that were
            decoded with any information bit wrong.
        post_fec_ber: The bit error rate of their information bits, a ratio.
        net_gbps: The channel's rate after FEC, shaping and pilots, in Gb/s, if no word failed.
        post_fec_ber_ci_low, post_fec_ber_ci_high: The ends of that BER's 95 % confidence interval,
            as ratios. It comes from the code words.
    """

    power_dbm: float
    receiver: str
    symbols: int
    errors: int
    ser: float
    ci_low: float
    ci_high: float
    bit_errors: int
    ber: float
    mi: float | None
    gmi: float | None
    eta_scale: float
    snr_db: float | None = None
    method: str = COUNT
    ber_ci_low: float | None = None
    ber_ci_high: float | None = None
    lost: int = 0
    osnr_db: float | None = None
    evm_percent: float | None = None
    q_db: float | None = None
    ngmi: float | None = None
    snr_margin_db: float | None = None
    gmi_margin: float | None = None
    multiplications_per_symbol: float | None = None
    code_words: int | None = None
    code_word_errors: int | None = None
    post_fec_ber: float | None = None
    net_gbps: float | None = None
    post_fec_ber_ci_low: float | None = None
    post_fec_ber_ci_high: float | None = None


FEC_COLUMNS = Row._fields[Row._fields.index("code_words") :]


def shown(columns: Iterable[str], fec: Fec | None) -> list[str]:
    """Tables and files have the columns of FEC only if there is a code."""
    return [name for name in columns if fec or name not in FEC_COLUMNS]


def q_of(ber: float) -> float:
    """The Q factor, as a ratio. It is negative above a BER of a half."""
    return -float(ndtri(ber))


def evm_percent_of(snr_db: float) -> float:
    return 100 * 10 ** (-snr_db / 20)


def q_db_of(ber: float | None) -> float | None:
    return 20 * math.log10(q_of(ber)) if ber and ber < 0.5 else None


def ngmi_of(link: Link, gmi: float) -> float:
    return 1 - (entropy_bits(link.probabilities) - gmi) / link.bits_per_symbol


def completed(row: Row, link: Link) -> Row:
    """With the columns that follow from the others. The link may be at another power."""
    return row._replace(
        osnr_db=budget_of(link).osnr_db_at(row.power_dbm),
        evm_percent=None if row.snr_db is None else evm_percent_of(row.snr_db),
        q_db=q_db_of(row.ber),
        ngmi=None if row.gmi is None else ngmi_of(link, row.gmi),
    )


def columns_of(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """A list for each column, with NaN for an empty number, as `pandas.DataFrame` takes them."""
    return {
        name: [math.nan if row[place] is None else row[place] for row in rows]
        for place, name in enumerate(Row._fields)
    }


def counted_row(link: Link, power_dbm: float, receiver: str, tally: Tally) -> Row:
    """Its rates are None if nothing was scored."""
    symbols, errors, bit_errors = tally[:3]
    rates: Any = (None, None)
    if symbols:
        rates = errors / symbols, bit_errors / (symbols * link.bits_per_symbol)
    mi, gmi = tally.rates(link)
    row = Row(
        power_dbm=power_dbm,
        receiver=receiver,
        symbols=symbols,
        errors=errors,
        ser=rates[0],
        bit_errors=bit_errors,
        ber=rates[1],
        mi=mi,
        gmi=gmi,
        eta_scale=1.0,
        snr_db=tally.snr_db,
        lost=tally.lost,
        **error_bars_of(link, tally)._asdict(),
    )
    return completed(row, link)


def after_fec(
    row: Row, link: Link, fec: Fec | None, words: WordTally | None, payload_share: float
) -> Row:
    """`payload_share` is that of the sent symbols which are no pilots."""
    if not (fec and words):
        return row
    row = row._replace(code_words=words.words, code_word_errors=words.word_errors)
    if not words.words:
        return row
    low, high = words.interval(fec.information_bits)
    return row._replace(
        post_fec_ber=words.bit_errors / (words.words * fec.information_bits),
        net_gbps=None if words.word_errors else fec.net_gbps(signal_of(link), payload_share),
        post_fec_ber_ci_low=low,
        post_fec_ber_ci_high=high,
    )


def is_degenerate(row: Row) -> bool:
    """Whether it was sampled with weights so uneven that nothing bounds its rate from above."""
    return row.method == IMPORTANCE and row.ci_high == 1 and row.ci_low <= row.ser / 40


def checked_floor(floor: Any) -> float | None:
    """The lowest error rate that a figure shows."""
    return None if floor is None else _checks.real("floor", floor, 1e-130, 0.1)
