# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the manual's examples short. Every Python with this folder on its path imports it."""

import contextlib
import functools
import inspect
import sys
from importlib.machinery import PathFinder

SWEEP_SYMBOLS = 4096
FEC_SYMBOLS = 8192  # a short code word of QPSK
FEW_STEPS = 12  # a span; a long-haul frame takes seconds, however few its symbols
COMMAND_SYMBOLS = 50_000  # a recording must outlast a receiver's training
WINDOW_OPEN_MS = 1000


def ends_of(values):
    if not hasattr(values, "__iter__"):
        return values
    first, *rest = values
    return [first, *rest[-1:]]


@contextlib.contextmanager
def few_steps():
    """The steps are still chosen, so a link that needs too many is still refused."""
    steps = sys.modules["gr_kerr._design.steps"]
    whole = steps.for_snr

    def for_snr(grid, line, most):
        needed = whole(grid, line, most)
        return needed if needed > most else min(needed, FEW_STEPS)

    steps.for_snr = for_snr
    try:
        yield
    finally:
        steps.for_snr = whole


def shorten_sweeps(run):
    whole = run.sweep

    @functools.wraps(whole)
    def sweep(*arguments, **keywords):
        call = inspect.signature(whole).bind(*arguments, **keywords)
        call.apply_defaults()
        given = call.arguments
        most = SWEEP_SYMBOLS
        if given["fec"]:
            most, given["fec"] = FEC_SYMBOLS, given["fec"].replace("dvb-s2:", "dvb-s2-short:")
        given["symbols"] = min(given["symbols"] or most, most)
        given["training_symbols"] = min(given["training_symbols"], SWEEP_SYMBOLS)
        if given["powers_dbm"] is None and not given["vary"]:
            given["powers_dbm"] = run.PAPER_POWERS_DBM
        given["powers_dbm"] = ends_of(given["powers_dbm"])
        if given["vary"]:
            given["vary"] = {name: ends_of(values) for name, values in given["vary"].items()}
        with few_steps():
            return whole(*call.args, **call.kwargs)

    run.sweep = sweep


def shorten_commands(core):
    whole = core.Command.invoke

    def invoke(command, context):
        if context.params.get("symbols"):
            context.params["symbols"] = min(context.params["symbols"], COMMAND_SYMBOLS)
        with few_steps() if command.name == "record" else contextlib.nullcontext():
            return whole(command, context)

    core.Command.invoke = invoke


def close_qt_windows(widgets):
    from PyQt5.QtCore import QTimer

    application, whole = widgets.QApplication, widgets.QApplication.exec_

    def run(*_):
        assert any(window.isVisible() for window in application.topLevelWidgets()), "no window"
        QTimer.singleShot(WINDOW_OPEN_MS, application.closeAllWindows)
        return whole()

    application.exec_ = application.exec = run


def close_companion(module):
    from gi.repository import GLib

    whole = module.Application.run

    def run(application, *arguments):
        GLib.timeout_add(WINDOW_OPEN_MS, application.quit)
        return whole(application, *arguments)

    module.Application.run = run


AFTER_IMPORT = {
    "gr_kerr._sweep.run": shorten_sweeps,
    "click.core": shorten_commands,
    "PyQt5.QtWidgets": close_qt_windows,
    "gnuradio.grc.gui.Application": close_companion,
}


class Finder:
    """Imports nothing itself, so an example that forgets an import still fails."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        spec = PathFinder.find_spec(name, path) if name in AFTER_IMPORT else None
        if spec:
            load = spec.loader.exec_module

            def exec_module(module):
                load(module)
                AFTER_IMPORT[name](module)

            spec.loader.exec_module = exec_module
        return spec


sys.meta_path.insert(0, Finder)
