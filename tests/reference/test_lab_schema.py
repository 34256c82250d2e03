"""Every shipped lab is a file that containerlab would take."""

import json

import jsonschema
import pytest
import yaml

from harness import LABS


@pytest.mark.parametrize("file", sorted(LABS.glob("*/*.clab.yml")), ids=lambda file: file.parent.name)
def test_lab_fits_the_schema_and_uses_our_images(reference, file):
    lab = yaml.safe_load(file.read_text())
    jsonschema.validate(lab, json.loads((reference / "data" / "clab.schema.json").read_text()))
    topology = lab["topology"]
    for name, own in topology["nodes"].items():
        node = topology.get("defaults", {}) | topology.get("groups", {}).get(own.get("group"), {}) | own
        assert node["kind"] == "linux", name
        assert node["image"] in ("srv6d", "srv6d-host"), name
