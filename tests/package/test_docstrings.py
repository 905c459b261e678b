# SPDX-License-Identifier: GPL-3.0-or-later
"""Every public name has a docstring of its own, which names its arguments and their units."""

import ast
import dataclasses
import inspect
import re
import textwrap
from functools import cached_property

import gr_kerr
import numpy as np
import pytest
from gnuradio import kerr
from gnuradio.kerr import _scheduler, qtgui, transfer
from gr_kerr._blocks.link_block import LinkBlock
from gr_kerr._captures.capture import Capture
from gr_kerr._coherent.lock_log import LockLog
from gr_kerr._decode.request import Request
from gr_kerr._decode.results import DecodeResults
from gr_kerr._model.link_fields import KEYWORDS
from gr_kerr._scoring.curves import Crossing
from gr_kerr._scoring.row import Row

RETURNED = [Capture, Crossing, DecodeResults, Row]
# The unit that the end of a name promises.
UNITS = {
    "_dbm": "dBm",
    "_db": "dB",
    "_hz": "Hz",
    "_ppm": "ppm",
    "_ps_nm": "ps/nm",
    "_percent": "%",
    "_w": "W",
    "sample_rate": "Hz",
    "_sps": "amples per symbol",
    "_symbols": "ymbols",
}


def is_ours(thing):
    module = thing.__module__
    return module.startswith(("gr_kerr", "gnuradio.kerr")) and module != _scheduler.__name__


def function_of(member):
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    member = getattr(member, "__func__", member)
    return member if inspect.isfunction(member) else None


def public_surface():
    modules = gr_kerr, gr_kerr.optics, kerr, kerr.grc, qtgui, transfer
    named = [getattr(module, name) for module in modules for name in module.__all__]
    things = [thing for thing in named if callable(thing)] + RETURNED
    for base in [b for t in things if inspect.isclass(t) for b in t.__mro__ if is_ours(b)]:
        members = (member for name, member in vars(base).items() if not name.startswith("_"))
        things += filter(None, map(function_of, members))
    return list(dict.fromkeys(things))


SURFACE = public_surface()
each_public_name = pytest.mark.parametrize("thing", SURFACE, ids=lambda thing: thing.__qualname__)


def tree_of(thing):
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def attributes_of(cls):
    """Its annotated fields, and what its constructors assign."""
    for base in filter(is_ours, cls.__mro__):
        yield from vars(base).get("__annotations__", ())
        if "__init__" in vars(base) and not dataclasses.is_dataclass(base):
            for node in ast.walk(tree_of(base.__init__)):
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                    yield node.attr


def names_to_explain(thing):
    names = {*inspect.signature(thing).parameters}
    if inspect.isclass(thing):
        names |= {*attributes_of(thing)}
    # `gateway` is GNU Radio's own attribute.
    return {name for name in names if not name.startswith("_")} - {"self", "cls", "gateway"}


def explanation(name, text):
    """The entry `name: ...` of a section, or else the paragraph that has `name` in backticks."""
    text = inspect.cleandoc(text)
    entry = rf"^    (?:[\w()]+, )*{name}(?:\(\))?(?:, [\w()]+)*: (.*(?:\n {{8}}.*)*)"
    if found := re.search(entry, text, re.MULTILINE):
        return " ".join(found[1].split())
    if re.search(r"^Args:", text, re.MULTILINE):  # a mention in passing explains nothing
        return None
    return next((part for part in text.split("\n\n") if f"`{name}`" in part), None)


def unit_of(name):
    return next((unit for end, unit in UNITS.items() if name.endswith(end)), "")


def test_the_walk_reaches_methods_properties_and_both_packages():
    reached = {thing.__qualname__ for thing in SURFACE}
    assert {
        "KernelBlock.process",
        "Link.pulse_samples",
        "TrainedModel.load",
        "ser_probe",
    } <= reached
    assert {"ser_display.points", "make_link", "Capture.samples"} <= reached
    assert {"score", "known"} <= names_to_explain(kerr.equalizer)


@each_public_name
def test_it_has_a_docstring_of_its_own(thing):
    # Read from the source, as dataclasses and named tuples make one up.
    assert ast.get_docstring(tree_of(thing))


@each_public_name
def test_its_docstring_explains_each_argument_and_attribute(thing):
    texts = {name: explanation(name, thing.__doc__ or "") for name in names_to_explain(thing)}
    assert [name for name, text in texts.items() if not text] == []
    if not inspect.isclass(thing):
        texts[thing.__name__] = thing.__doc__
    assert [name for name, text in texts.items() if unit_of(name) not in text] == []


def test_link_gives_each_fields_unit():
    for name, field in KEYWORDS.items():
        assert not field.unit or f"in {field.unit}" in explanation(name, kerr.Link.__doc__)


def test_what_no_signature_shows_is_explained_too():
    native_methods = [name for name in vars(_scheduler.ser_probe) if not name.startswith("_")]
    keywords = {field.name for field in dataclasses.fields(Request)} - {"fields", "link_keys"}
    for names, thing in (
        (native_methods, kerr.ser_probe),
        (keywords, kerr.decode),
        (LockLog().estimates(), DecodeResults.estimates),
    ):
        assert [name for name in names if not explanation(name, thing.__doc__)] == []


@pytest.mark.parametrize(
    "block",
    [thing for thing in SURFACE if inspect.isclass(thing) and issubclass(thing, LinkBlock)],
    ids=lambda block: block.__name__,
)
def test_a_block_states_the_dtypes_of_its_ports(block):
    is_nyquist = "must be rrc" in " ".join(block.__doc__.split())
    link = kerr.Link(sps=16, interferers=0, pulse="rrc" if is_nyquist else "gaussian")
    if block is kerr.profile_probe:
        link = link.replace(beta2_ps2_km=-21.7, symbol_rate=32e9)
    kernel = block(link, *["ss-map"] * (block is kerr.receiver))._state.current()[1]
    assert "Out: " in block.__doc__
    for port in kernel.input_ports + kernel.output_ports[:1]:
        assert np.dtype(port.dtype).name in block.__doc__
