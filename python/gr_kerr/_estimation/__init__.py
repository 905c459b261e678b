# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators, one for each job. Each takes its search range as an argument."""
