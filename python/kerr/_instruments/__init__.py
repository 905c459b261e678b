# SPDX-License-Identifier: GPL-3.0-or-later
"""The instruments of `qtgui`. Each measures a record of the latest samples, and nothing older."""
