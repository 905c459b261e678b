# SPDX-License-Identifier: GPL-3.0-or-later
"""What feeds a modem's transmitter with packets, and what takes them from its receiver."""
