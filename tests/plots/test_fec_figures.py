# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of a sweep with a code."""

import numpy as np
import pytest
from gnuradio import kerr
from gr_kerr._sweep.results import save
from small_code import write_gallager_code

BACK_TO_BACK = kerr.Link.preset("long-haul", spans=0, interferers=0, sps=2)


def lines_of(figure):
    return {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}


def test_in_plain_noise_the_ngmi_predicts_the_ber_after_fec(tmp_path):
    alist = write_gallager_code(tmp_path / "code.alist", 1200, 12)
    vary = {"osnr_db": [14.7, 20]}
    results = kerr.sweep(BACK_TO_BACK, vary=vary, symbols=2**17, fec=alist)
    (row, _), figure = results.rows, results.plot(kind="post-fec")
    lines, bottom = lines_of(figure), figure.axes[0].get_ylim()[0]
    assert 20 < row.code_word_errors < row.code_words
    assert lines["EDC before FEC"].tolist() == results.table()["ber"]
    assert lines["EDC"].tolist() == [row.post_fec_ber, bottom]
    error = (row.post_fec_ber_ci_high - row.post_fec_ber_ci_low) / 3.92 * np.sqrt(2)  # of two runs
    assert lines["EDC predicted"][0] == pytest.approx(row.post_fec_ber, abs=4.5 * error)
    assert lines["EDC predicted"][1] < bottom

    save(results, tmp_path)
    alist.unlink()
    with pytest.warns(UserWarning, match="code.alist has gone or changed"):
        lines = lines_of(kerr.SweepResults.load(tmp_path).plot(kind="post-fec"))
    assert np.isnan(lines["EDC predicted"]).all()


def test_the_net_rate_is_the_best_formats_that_works():
    """With 1.2 bits of parity, the entropies need about 9, 12.5 and 16 dB of SNR."""
    link = BACK_TO_BACK.replace(constellation="64qam")
    vary = {"osnr_db": [5, 15.5, 19, 25], "entropy_bits": [4, 5, 6]}
    results = kerr.sweep(link, vary=vary, symbols=4096, fec="dvb-s2-short:5/6")
    net_gbps = 64 * (np.array([4, 5, 6]) - 6 * (1 - 13_320 / 16_200))
    lines = lines_of(results.plot(kind="net"))
    assert lines["EDC, best uniform"] == pytest.approx(net_gbps[[2]])
    assert lines["EDC, best shaped"] == pytest.approx(net_gbps[[0, 1, 1]])


@pytest.mark.parametrize("kind", ["post-fec", "net"])
def test_they_need_a_code(kind):
    with pytest.raises(ValueError, match=f"kind: {kind} needs .* a sweep with fec"):
        kerr.sweep(BACK_TO_BACK, 0, symbols=2000).plot(kind=kind)
