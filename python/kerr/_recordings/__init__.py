# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing waveforms to disk, and running receivers on them."""
