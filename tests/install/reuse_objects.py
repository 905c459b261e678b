#!/usr/bin/python3 -S
# SPDX-License-Identifier: GPL-3.0-or-later
"""A compiler launcher that spares the install tests from compiling what ./run has compiled.

It copies an object from KERR_BUILD_DIR if the compiler, the flags, and the text of the source and
of every header are the same. Anything else is compiled, and kept in KERR_OBJECTS for the next build
of the same test.
"""

import filecmp
import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

ROOT = str(Path(__file__).resolve().parents[2])
OUTPUT_FLAGS = ("-o", "-MT", "-MF")


def essentials(command, tree):
    """What decides the object, whichever copy of the tree it comes from."""
    flags = [
        word
        for before, word in pairwise(command)
        if before not in (*OUTPUT_FLAGS, "-c") and word not in (*OUTPUT_FLAGS, "-MD", "-Werror")
    ]
    return in_checkout(flags, tree)


def value_of(flag, command):
    return command[command.index(flag) + 1]


def sources_in(file):
    """A unity file, which lies in the build folder, stands for those that it includes in quotes."""
    is_unity = Path(file).parent.name == "Unity"
    return re.findall(r'#include "(.*)"', Path(file).read_text()) if is_unity else [file]


def in_checkout(words, tree):
    return [os.path.normpath(word.replace(tree, ROOT)) for word in words]


def equal_object(command, tree, build):
    wanted = in_checkout(sources_in(value_of("-c", command)), tree)
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if in_checkout(sources_in(entry["file"]), ROOT) != wanted:
            continue
        built = shlex.split(entry["command"])
        # pip calls the same compiler by another name.
        compilers = {os.path.realpath(shutil.which(each[0])) for each in (built, command)}
        if essentials(built, ROOT) != essentials(command, tree) or len(compilers) > 1:
            continue
        ninja = ["ninja", "-n", "-C", build, "-t", "deps", value_of("-o", built)]
        lines = subprocess.check_output(ninja, text=True).splitlines()
        read = [os.path.normpath(build / line.strip()) for line in lines if line.startswith(" ")]
        read = [path for path in read if path != entry["file"] or path in wanted]
        own = {path: path.replace(ROOT, tree, 1) for path in read if path.startswith(f"{ROOT}/")}
        if own and all(os.path.exists(b) and filecmp.cmp(a, b, False) for a, b in own.items()):
            return build / value_of("-o", built)
    return None


def kept_object(command):
    """Named by the preprocessed text, since pip fetches pybind11 to a new folder each time."""
    kept = [
        word
        for before, word in pairwise(["", *command])
        if before not in OUTPUT_FLAGS and word not in (*OUTPUT_FLAGS, "-MD")
    ]
    text = subprocess.check_output([*kept, "-E", "-P"])
    digest = hashlib.sha256(re.sub(rb'"/[^"]*/', b'"', text))  # less the folders in __FILE__
    digest.update(repr([word for word in kept[1:] if "/" not in word]).encode())
    return Path(os.environ["KERR_OBJECTS"], digest.hexdigest())


command = sys.argv[1:]
source, output = Path(sources_in(value_of("-c", command))[0]), value_of("-o", command)
tree = next((up for up in source.parents if (up / "cmake/Bindings.cmake").exists()), None)
if tree is None:  # one of CMake's trials
    os.execvp(command[0], command)
found = equal_object(command, str(tree), Path(os.environ["KERR_BUILD_DIR"])) or kept_object(command)
if found.exists():
    shutil.copyfile(found, output)
    Path(value_of("-MF", command)).write_text(f"{output}:\n")
else:
    subprocess.run(command, check=True)
    shutil.copyfile(output, found)
