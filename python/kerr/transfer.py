# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that carry a file, or UDP datagrams, over a modem's one-way link."""

from ._transfer.files import file_receiver, file_sender
from ._transfer.udp import udp_receiver, udp_sender

__all__ = ["file_receiver", "file_sender", "udp_receiver", "udp_sender"]
