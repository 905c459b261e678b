# SPDX-License-Identifier: GPL-3.0-or-later
"""Loads the gr_kerr that was built with this package, since the two share C++ objects."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

_PACKAGES_FOLDER = Path(__file__).resolve().parents[2]
_PREFIX = f"{__package__}."


class _Aliases:
    """Gives the core's modules this package's name too, as `optics` and pickles before 0.4 need."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        inner = name.removeprefix(_PREFIX)
        first = inner.partition(".")[0]
        if first.startswith("__") or PathFinder.find_spec(first, [str(Path(__file__).parent)]):
            return None
        core = f"gr_kerr.{inner}"
        if not importlib.util.find_spec(core):
            return None
        return ModuleSpec(name, self, loader_state=core)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        core = sys.modules["gr_kerr"]._loading.load(module.__spec__.loader_state)
        sys.modules[module.__name__] = core  # an import returns what it finds here


def load() -> None:
    first = importlib.util.find_spec("gr_kerr")
    folder = Path(first.origin).resolve().parents[1] if first and first.origin else None
    if folder != _PACKAGES_FOLDER:
        if "gr_kerr" in sys.modules:
            raise ImportError(
                f"gnuradio.kerr in {_PACKAGES_FOLDER} cannot use the gr_kerr that was imported "
                f"from {folder}. Import gnuradio.kerr first, or uninstall one of the two."
            )
        _load_from_beside()
    importlib.import_module("gr_kerr")
    sys.meta_path.insert(0, _Aliases())  # ahead of the finder that would load second copies


def _load_from_beside() -> None:
    spec = PathFinder.find_spec("gr_kerr", [str(_PACKAGES_FOLDER)])
    if not (spec and spec.loader):
        raise ImportError(f"found no gr_kerr in {_PACKAGES_FOLDER}; install gr-kerr again")
    sys.modules["gr_kerr"] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules["gr_kerr"]
        raise
