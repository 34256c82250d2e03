"""Snapshots as files: the stored sample, the ways that people save them, and what can be wrong with one."""

import codecs
import copy
import gzip
import json
import os
import random
import re
import shutil

import pytest

from harness import ROOT, SRV6SIM, run
from snapshot_labs import answers, simulate, unmodelled

SAMPLE = ROOT / "tests/samples/snapshot-v1"
SCRIPT = ("wait 60", "ctl pe1 ping vrf red 172.16.0.1 count 1", "ctl pe1 show routes all")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "taken")


def refusal(folder):
    result = simulate(folder, "ctl pe1 show status", status=1)
    assert result.stdout == ""
    return result.stderr


def edit(file, change):
    document = json.loads(file.read_text())
    change(document)
    file.write_text(json.dumps(document))


def test_the_sample_of_version_1_opens_whole():
    """It is of the live lab in tests/interop/test_snapshot_lab.py, whose FRR and BIRD have stand-ins here."""
    ping, routes, sids = answers(SAMPLE, *SCRIPT[:2], "ctl pe2 show bgp routes peer ce4",
                                 "ctl pe1 show sids")
    assert ping["received"] == 1
    assert [(route["prefix"], route["as_path"], route["communities"]) for route in routes["routes"]] == [
        ("172.16.0.0/24", "4200000001", ["65100:1", "4200000001:1:2"])]
    stored = json.loads((SAMPLE / "pe1.json").read_text())["allocations"]
    assert {each["value"] for each in stored if each["kind"] == "sid"} < {
        each["sid"] for each in sids["sids"]}
    said = unmodelled(SAMPLE)
    assert "no repair path, VPN or site: f1, f2\n" in said and "IS-IS LANs" in said


def test_the_manual_has_every_field():
    def fields(value):
        members = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
        return set(value if isinstance(value, dict) else []).union(*map(fields, members))

    (fresh,) = answers(SAMPLE, "wait 60", "ctl pe2 snapshot")
    del fresh["allocations"]
    assert fields(fresh) <= set(re.findall(r"\w+", (ROOT / "man/srv6d-snapshot.5").read_text()))


def test_files_as_people_save_them_give_the_same_network(folder):
    wanted = simulate(SAMPLE, *SCRIPT).stdout
    one, two, three = (json.loads((folder / f"pe{number}.json").read_text()) for number in (1, 2, 3))
    pretty = json.dumps(one, indent=4, sort_keys=True).replace("\n", "\r\n")
    (folder / "pe1.json").write_bytes(codecs.BOM_UTF8 + pretty.encode())
    (folder / "pe2.json").write_bytes(json.dumps(two, indent=1).encode("utf-16"))
    (folder / "pe3.json").unlink()
    (folder / "pe3").write_text("\n " + json.dumps(three | {"from a later release": "x" * 2**21}))
    assert simulate(f"{folder}/", *SCRIPT).stdout == wanted


def test_other_files_are_passed_over_and_named(folder):
    (folder / "README").write_text("taken on Friday\n")
    (folder / "answer.json").write_text('{"lost": []}')
    (folder / ".pe1.json.swp").write_text("{")
    (folder / "old").mkdir()
    os.mkfifo(folder / "pipe.json")
    assert "not snapshots: README, answer.json, old, pipe.json\n" in unmodelled(folder)


def test_a_folder_without_snapshots_and_a_file_for_a_folder(tmp_path):
    assert "is empty: it has no .clab.yml file and no snapshot; take one of each" in refusal(tmp_path)
    (tmp_path / "pe1.conf").write_text("[node]\n")
    assert f"{tmp_path} has no .clab.yml file and no snapshot" in refusal(tmp_path)
    assert "pe1.json is a file; for snapshots, give the folder that has them" in refusal(SAMPLE / "pe1.json")


def test_two_of_one_router(folder):
    shutil.copy(folder / "pe1.json", folder / "pe1.json.old")
    assert f"pe1.json and {folder}/pe1.json.old are both snapshots of pe1; keep one" in refusal(folder)


def test_routers_with_one_name_go_by_their_files(folder):
    for name in ("pe1", "pe2"):
        file = folder / f"{name}.json"
        file.write_text(file.read_text().replace(f"name = {name}", "name = debian"))
    assert answers(folder, *SCRIPT[:2])[0]["received"] == 1
    assert "does not fit an event: pe1 (pe1.json), pe2 (pe2.json)" in unmodelled(folder)


def test_snapshots_of_different_times(folder):
    edit(folder / "pe1.json", lambda document: document.update(time=document["time"] - 7230))
    edit(folder / "p.json", lambda document: document["ports"][0]["adjacency"].update(up=False))
    said = unmodelled(folder)
    assert "that of pe1 is 120 minutes older than" in said
    assert "as if taken at another time: pe1:p to p" in said


def test_each_bad_file_is_named_with_its_fault(folder):
    text = (folder / "pe2.json").read_text()
    faults = {
        "it has format version 2, and this srv6sim knows version 1":
            text.replace('"version":1', '"version":2'),
        "it is empty": "",
        "it is cut short": text[:text.index('"ports"')],
        "it is damaged: line 1 is not JSON": "Last login: Friday\n" + text,
        "it is damaged: it has a NUL character": text[:900] + "\0" * 512 + text[1412:],
        "more follows the document": text + text,
        "srv6ctl failed when it was taken: cannot reach": '{"error": "cannot reach srv6d"}',
        "srv6ctl failed when it was taken: a reload": text.rstrip()[:-1] + ',"error":"a reload"}',
        'it is damaged: "format" is not': text.replace("srv6d-snapshot", "srv6d-snapsh0t"),
        'it is damaged: "ports" lacks port': text.replace('"ports"', '"parts"'),
        'it is damaged: in element 1 of "ports", "carrier" is neither':
            text.replace('r":true', 'r":"yes"'),
        'it is damaged: in element 1 of "routes", "prefixes" has \'172.16.0.0/44\'':
            text.replace('0/24"]', '0/44"]'),
        "its config cannot be used: it is damaged, or from release": text.replace("workers =", "threads ="),
    }
    for number, content in enumerate(faults.values()):
        (folder / f"{number}.json").write_text(content)
    (folder / "packed.json.gz").write_bytes(gzip.compress(text.encode()))
    (folder / "huge.json").write_text("{")
    os.truncate(folder / "huge.json", 513 << 20)
    said = refusal(folder)
    for number, fault in enumerate(faults):
        assert f"{folder}/{number}.json: {fault}" in said
    assert "packed.json.gz: it is compressed" in said and "larger than the limit of 512 MiB" in said
    assert re.search(r"json: config:\d+: unknown key 'threads'", said)


def places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []
    for key in keys:
        yield value, key
        if key != "config":
            yield from places(value[key])


def test_no_changed_field_crashes_the_reader(folder):
    chance, original = random.Random(1), json.loads((folder / "pe2.json").read_text())
    values = [None, -1, 0, 2**32 - 1, "", "x\x1b[2J", "::", "0.0.0.0", "fe80::1", "::/0", "224.0.0.0/4",
              [], {}, True, False, "0000.0000.0001", "0000.0000.00f1", "site"]
    for name in ("pe1", "pe3", "p"):
        (folder / f"{name}.json").unlink()
    for _ in range(int(os.environ.get("SRV6D_SNAPSHOT_SEEDS", 2)) * 10):
        document = copy.deepcopy(original)
        holder, key = chance.choice(list(places(document)))
        if chance.random() < 0.2:
            del holder[key]
        else:
            alike = [each for each in values if isinstance(each, type(holder[key]))]
            holder[key] = chance.choice(alike * 3 + values)
        (folder / "pe2.json").write_text(json.dumps(document))
        result = run(SRV6SIM, folder, "run", "-", input="wait 3", check=False)
        assert result.returncode in (0, 1) and "\x1b" not in result.stderr, (key, holder, result.stderr)
        assert "Sanitizer" not in result.stderr and "runtime error" not in result.stderr, result.stderr
