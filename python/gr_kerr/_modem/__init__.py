# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem: its frame's tables, and the kernels of its two ends."""
