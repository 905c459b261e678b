# SPDX-License-Identifier: GPL-3.0-or-later
"""The code behind a link's elements that are a user's functions.

Making or loading a link reads no file. A sweep reads each once, and pins it to its links; anything
else reads it when it designs the element.
"""

import dataclasses
from collections.abc import Callable, Iterator, Mapping

from .._files import user_function
from .._files.user_digest import digest_of
from .._files.user_function import Code
from .entries import KIND
from .link import Link, already_warned
from .transceiver_entries import ENDS, FunctionName, place_of


def _functions(link: Link) -> Iterator[tuple[str, FunctionName]]:
    for end in ENDS:
        for number, entry in enumerate(getattr(link, end) or (), 1):
            if isinstance(entry[KIND], FunctionName):
                yield place_of(end, number), entry[KIND]


def runnable(place: str, name: FunctionName) -> Code:
    if not (name.code and name.code.can_run):
        return user_function.read(str(name), place)
    return name.code if name.code.place == place else dataclasses.replace(name.code, place=place)


def pinned_code(link: Link) -> list[Code]:
    return [name.code for _, name in _functions(link) if name.code]


def _pinning(link: Link, code_of: Callable[[str, FunctionName], Code]) -> Link:
    names = {place: FunctionName(name, code_of(place, name)) for place, name in _functions(link)}
    if not names:
        return link
    ends = {
        end: [
            {**entry, KIND: names.get(place_of(end, number), entry[KIND])}
            for number, entry in enumerate(getattr(link, end) or (), 1)
        ]
        for end in ENDS
    }
    with already_warned():
        return link.replace(**ends)


def with_code_as_it_is_now(link: Link) -> Link:
    def code_of(place: str, name: FunctionName) -> Code:
        if user_function.IN_FILE.fullmatch(name) or not (name.code and name.code.function):
            return user_function.read(str(name), place)
        function = name.code.function
        return Code(str(name), digest_of(function), function=function, place=place)

    return _pinning(link, code_of)


def with_stored_digests(link: Link, digests: Mapping[str, str]) -> Link:
    def code_of(place: str, name: FunctionName) -> Code:
        key = Code(str(name), "", place=place).key
        if not isinstance(digests.get(key), str):
            raise ValueError(f"user_code: lacks the digest of {key}")
        return Code(str(name), digests[key], place=place)

    return _pinning(link, code_of)
