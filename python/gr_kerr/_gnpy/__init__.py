# SPDX-License-Identifier: GPL-3.0-or-later
"""A path through a network of GNPy's, as a link."""
