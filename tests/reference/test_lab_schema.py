"""Every shipped lab is a file that containerlab would take, and srv6lab knows each of its keys."""

import json

import jsonschema
import pytest
import yaml

from harness import LABS
from srv6lab import link_keys, node_keys, topology as lab_file


@pytest.mark.parametrize("file", sorted(LABS.glob("*/*.clab.yml")), ids=lambda file: file.parent.name)
def test_lab_fits_the_schema_and_uses_our_images(reference, file):
    lab = yaml.safe_load(file.read_text())
    jsonschema.validate(lab, json.loads((reference / "data" / "clab.schema.json").read_text()))
    topology = lab["topology"]
    for name, own in topology["nodes"].items():
        node = topology.get("defaults", {}) | topology.get("groups", {}).get(own.get("group"), {}) | own
        assert (node["kind"], node.get("image")) in [
            ("linux", "srv6d"), ("linux", "srv6d-host"), ("bridge", None)], name


def test_every_key_of_the_schema_is_known(reference):
    schema = json.loads((reference / "data" / "clab.schema.json").read_text())
    parts = {name: part.get("properties") for name, part in schema["definitions"].items()}
    assert set(schema["properties"]) == set(lab_file.LAB_KEYS)
    assert set(schema["properties"]["topology"]["properties"]) == set(lab_file.TOPOLOGY_KEYS)
    assert set(parts["node-config"]) == set(node_keys.NODE_KEYS)
    assert set(parts["stages-config"]) == set(node_keys.STAGES)
    links = {keys["type"]["const"]: keys for name, keys in parts.items() if name.startswith("link-type-")}
    assert set(links) | {"memif"} == set(link_keys.LINK_KEYS)  # the one type that is ours
    for kind, keys in [*links.items(), ("veth", parts["link-config-short"])]:
        assert set(keys) <= {*link_keys.COMMON_KEYS, *link_keys.LINK_KEYS[kind]}, kind
