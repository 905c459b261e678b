# SPDX-License-Identifier: GPL-3.0-or-later
"""The power along the fibre, from sent and received points."""
