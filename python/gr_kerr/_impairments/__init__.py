# SPDX-License-Identifier: GPL-3.0-or-later
"""What is wrong with a decoded signal, from a stretch of its samples and their symbols."""
