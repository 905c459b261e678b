# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs drawn through GNU Radio Companion's own machinery."""

from gr_kerr._cli.compiling import empty_platform

LINK_ID = "variable_kerr_link"


def make_platform():
    platform = empty_platform()
    platform.build_library()
    return platform


class BareCanvas:
    def __init__(self, platform, mode="no_gui"):
        self.platform, self.graph = platform, platform.make_flow_graph()
        options = {"id": "canvas", "generate_options": mode}
        self.graph.import_data(
            {
                "options": {"parameters": options, "states": {}},
                "blocks": [],
                "connections": [],
                "metadata": {"file_format": 1},
            }
        )

    def add(self, key, **parameters):
        block = self.graph.new_block(key)
        for name, value in {"id": f"block_{len(self.graph.blocks)}", **parameters}.items():
            block.params[name].set_value(str(value))
        return block

    def add_wired(self, key, **parameters):
        """With null blocks on its streams, whose item sizes GNU Radio checks against the C++."""
        block = self.add(key, **parameters)
        self.graph.rewrite()
        for port in (*block.active_sinks, *block.active_sources):
            if port.domain == "stream":
                end = self.add(
                    "blocks_null_source" if port.is_sink else "blocks_null_sink",
                    type=port.dtype,
                    vlen=port.vlen,
                )
                self.graph.rewrite()
                self.graph.connect(
                    *((end.sources[0], port) if port.is_sink else (port, end.sinks[0]))
                )
        return block

    def errors(self):
        self.graph.rewrite()
        self.graph.validate()
        return [(element, str(message)) for element, message in self.graph.iter_error_messages()]

    def generate(self, folder):
        assert self.errors() == []
        self.platform.Generator(self.graph, str(folder)).write()
        return folder / "canvas.py"

    def instance(self, folder):
        namespace = {"__name__": "canvas"}
        exec(self.generate(folder).read_text(), namespace)
        return namespace["canvas"]()


class Canvas(BareCanvas):
    def __init__(self, platform, mode="no_gui", **link_fields):
        super().__init__(platform, mode)
        self.link = self.add(LINK_ID, id="link", **link_fields)


def variants(definition):
    yield {}
    for parameter in definition["parameters"]:
        for option in parameter.get("options", ()):
            if option != parameter["default"]:
                yield {parameter["id"]: option}
