# SPDX-License-Identifier: GPL-3.0-or-later
"""--vary FIELD=VALUES"""

from typing import Any

import click

from .._files.named_files import with_files_read
from .._model.link_fields import POINT_FIELDS
from .._model.named_keys import is_of_element
from .._scoring.varied import SEED
from .._sweep.plan import checked_vary, field_name
from . import options


class _Varied(click.ParamType):
    name = "field=values"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[str, list[Any]]:
        name, equals, text = value.partition("=")
        if not equals:
            self.fail(f"{value!r} is not FIELD=VALUES, as spans=5:40:5 is", param, ctx)
        if (name := field_name(name)) in POINT_FIELDS:
            return name, [item.strip() for item in text.split(",")]
        values: list[Any] = []
        for item in text.split(","):
            if name == SEED and ":" not in item:  # which may have more digits than a float
                values.append(options.COUNT.convert(item, param, ctx))
                continue
            numbers = options.POWERS.convert(item, param, ctx)
            if name == SEED and max(numbers) >= 2**53:
                self.fail(f"the seeds {item} are too large for a range; list them", param, ctx)
            values += [int(number) if number.is_integer() else number for number in numbers]
        return name, values


VARIED = _Varied()


def take_vary(flags: dict[str, Any]) -> dict[str, Any]:
    """Removes --vary from `flags`, and gives each varied field's flag its first value."""
    vary: dict[str, Any] = {}
    source = click.get_current_context().get_parameter_source
    for name, values in flags.pop("vary"):
        if name in vary:
            raise ValueError(f"--vary: names {name} twice; give its values once, with commas")
        vary |= checked_vary({name: values})
        if is_of_element(name):
            continue
        if source(name) == click.core.ParameterSource.COMMANDLINE:
            raise ValueError(f"--{name.replace('_', '-')}, --vary {name}: give one of them")
        if name != SEED:  # a file's priors stay out, as they are not the others'
            flags[name] = with_files_read({name: vary[name][0]})[name]
    if "wavelength_nm" in vary and flags["dispersion_ps_nm_km"] is not None:
        # A link keeps beta2, so D has to be given anew at each wavelength.
        vary.setdefault("dispersion_ps_nm_km", flags["dispersion_ps_nm_km"])
    return vary
