"""GEXF, as Gephi and networkx write it."""

from __future__ import annotations

from ...graph.ends import FORWARD
from ...graph.names import brief
from .builder import FileBuilder
from .xml_tree import Element


def parse_gexf(root: Element) -> FileBuilder:
    builder = FileBuilder("GEXF")
    graph = root.one("graph")
    if graph.attributes.get("mode") == "dynamic":
        graph.fail("a graph that changes over time is not supported")
    titles: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for declared in graph.all("attributes"):
        for attribute in declared.all("attribute"):
            title = titles[declared["class"], attribute["id"]] = attribute.attributes.get("title", "").lower()
            defaults.get(declared["class"], {}).update(
                (title, each.text) for each in attribute.all("default")
            )

    def values(element: Element) -> dict[str, str]:
        given = (
            (each.attributes.get("for") or each["id"], each["value"]) for each in element.below("attvalue")
        )
        return defaults[element.tag] | {titles.get((element.tag, key), key): value for key, value in given}

    for node in graph.below("node"):
        if node["id"] in builder.index or node.all("nodes", "parents") or "pid" in node.attributes:
            node.fail(f"the node {brief(node['id'])} is declared twice, or is part of a hierarchy")
        builder.add_node(node["id"], {"label": node.attributes.get("label"), **values(node)})
    usual = graph.attributes.get("defaultedgetype", "undirected")
    for edge in graph.below("edge"):
        if "type" not in edge.attributes and usual == "undirected":
            edge.fail("the edge is undirected, so it does not say what causes what")
        for end in (edge["source"], edge["target"]):
            if end not in builder.index:
                edge.fail(f"the edge names the id {brief(end)}, which no node has")
        attributes = values(edge)
        if (kind := edge.attributes.get("type", usual)) != "directed":
            attributes["type"] = kind
        builder.add_edge(edge["source"], FORWARD, edge["target"], attributes)
    return builder
