"""Configs as editors save them and people type them, and configs in several files."""

import os
import re

import pytest

from config_files import BASE, SAMPLES, errors, only_error, printed, write
from harness import ROOT, SRV6D, run

CLEAN = (SAMPLES / "l3vpn.conf").read_text()
SETTING = r'(?m)^([a-z-]+) = ([^"\n]*)$'
KEYWORDS_AND_ADDRESSES = r"\b(via|port|sid|policy|weight|backup|blackhole|ethernet|yes|off|pipe|psp|End\S*|" \
                         r"next-csid|isis|unnumbered|[0-9a-f]*:[0-9a-f:]+)(?=\W)|(?<== )default(?= via)"

FORMS = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with a bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16be with a bom": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16le": lambda text: text.encode("utf-16-le"),
    "utf-16be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1 comments": lambda text: text.replace("\n", " # Zürich\xa0Süd\n").encode("latin-1"),
    "no last newline": lambda text: text.rstrip(),
    "tabs": lambda text: re.sub(SETTING, lambda line: line[0].replace(" ", "\t"), text).replace(
        "edge\twest", "edge west"),
    "no-break spaces": lambda text: text.replace(" = ", "\xa0=\xa0"),
    "no spaces": lambda text: text.replace(" = ", "=").replace(", ", ","),
    "indented": lambda text: re.sub(r"(?m)^", "    ", text),
    "padded headers": lambda text: re.sub(r"(?m)^\[(.*)\]$", r"[  \1  ];note", text),
    "quoted names": lambda text: re.sub(r"(?m)^\[(\w+) (.*)\]$", r'[\1 "\2"]', text),
    "hash comments": lambda text: text.replace("\n", " # it's = [so]\n"),
    "semicolon comments": lambda text: text.replace("\n", '\t; 19" rack\n'),
    "double quotes": lambda text: re.sub(SETTING, r'\1 = "\2"', text),
    "single quotes": lambda text: re.sub(SETTING, r"\1 = '\2' # note", text),
    "quoted items": lambda text: re.sub(r"(?m)^(\S+) = (\S+), (\S+)$", r'\1 = "\2", "\3",', text),
    "upper-case keys": lambda text: re.sub(r"(?m)^\[?[a-z-]+", lambda key: key[0].upper(), text),
    "upper-case values": lambda text: re.sub(KEYWORDS_AND_ADDRESSES, lambda word: word[0].upper(), text),
    "long lines": lambda text: text.replace(" = ", " " * 3000 + "=" + " " * 3000).replace(
        "\n", " #" + "x" * 9000 + "\n"),
    "routes on one line": lambda text: re.sub(r"(?m)(blackhole|unreachable)\nroute =", r"\1,", text),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(tmp_path, form):
    changed = FORMS[form](CLEAN)
    assert changed != CLEAN
    assert printed(write(tmp_path / "r.conf", changed)) == printed(SAMPLES / "l3vpn.conf")


@pytest.mark.parametrize("form", ["crlf", "cr", "utf-16 with a bom and crlf", "long lines"])
def test_form_keeps_line_numbers(tmp_path, form):
    _, line, _ = only_error(write(tmp_path / "r.conf", FORMS[form](BASE + "\n\nrd = x\n")))
    assert line == BASE.count("\n") + 3


def test_sections_come_in_any_order(tmp_path):
    backwards = "\n\n".join(reversed(CLEAN.split("\n\n")))
    blocks = [sorted(printed(write(tmp_path / "r.conf", text)).strip().split("\n\n"))
              for text in (CLEAN, backwards)]
    assert blocks[0] == blocks[1]


def test_long_names_and_lists_stay_whole(tmp_path):
    first, second = "v" * 600 + "1", "v" * 600 + "2"
    addresses = [f"2001:db8:2::{n:x}" for n in range(1, 2000)]
    text = f"{BASE}address = {', '.join(addresses)}\n[vrf {first}]\nroute = ::/0 vrf {second}\n[vrf {second}]"
    normal = printed(write(tmp_path / "r.conf", text))
    assert f"route = ::/0 vrf {second}\n" in normal
    assert re.findall(r"address = (2001:db8:2::\w+)", normal) == addresses


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("written, normal", [
    ("a#b;c", '"a#b;c"'), ("'say \"hi\" # now'", "'say \"hi\" # now'"), ("it's", '"it\'s"'),
    ("Köln🛰", '"Köln🛰"'),
])
def test_text_survives(tmp_path, encoding, written, normal):
    path = write(tmp_path / "r.conf", BASE.replace("r1", written).encode(encoding))
    assert f"name = {normal}\n" in printed(path, encoding="utf-8")


def test_latin_1_in_a_value_is_not_guessed_at(tmp_path):
    _, line, text = only_error(write(tmp_path / "r.conf", BASE.replace("r1", "Köln").encode("latin-1")))
    assert line == 2 and r"'K\xf6ln'" in text and "UTF-8" in text


def test_config_from_a_pipe():
    assert printed("/dev/stdin", input=CLEAN) == printed(SAMPLES / "l3vpn.conf")


def test_directory_and_missing_file(tmp_path):
    assert "is a directory" in only_error(tmp_path)[2]
    result = run(SRV6D, "-c", tmp_path / "none.conf", "--check", check=False)
    assert result.returncode == 1 and "none.conf: cannot open the config: No such file" in result.stderr


def including(pattern):
    return BASE.replace("name = r1", f"include = {pattern}\nname = r1")


def test_includes_are_sorted_nested_and_relative_to_their_file(tmp_path):
    folder = tmp_path / "odd [name]*"
    write(folder / "d" / "b.conf", "[vrf b]\n".encode("utf-16"))
    write(folder / "d" / "a.conf", "[node]\ninclude = 'more files/c'\nworkers = 3\n[vrf a]")
    write(folder / "d" / "more files" / "c", "[vrf c]\n")
    normal = printed(write(folder / "r.conf", including("d/*.conf, absent/*.conf")))
    assert re.findall(r"\[vrf (.*)\]", normal) == ["default", "c", "a", "b", "blue"]
    assert "name = r1\n" in normal and "workers = 3\n" in normal and "include" not in normal


def test_errors_name_the_included_file(tmp_path):
    other = write(tmp_path / "other.conf", "\n[vrf blue]\nrd = x\n")
    main = write(tmp_path / "r.conf", including("other.conf") + "hop-limit = y\n")
    found = errors(main)
    assert [error[:2] for error in found] == [(str(other), 3), (str(main), 12), (str(main), 13)]
    assert f"it is first at {other}:2" in found[1][2]


@pytest.mark.parametrize("pattern, file, message", [
    ("r.conf", "r.conf", "include loop"),
    ("link", "r.conf", "include loop"),
    ("back", "back", "include loop"),
    ("folder", "r.conf", "is a directory"),
    ("fifo", "r.conf", "not a regular file"),
    ("none.conf", "r.conf", "No such file"),
])
def test_bad_include(tmp_path, pattern, file, message):
    (tmp_path / "link").symlink_to("r.conf")
    (tmp_path / "folder").mkdir()
    os.mkfifo(tmp_path / "fifo")
    write(tmp_path / "back", "[node]\ninclude = r.conf\n")
    found = only_error(write(tmp_path / "r.conf", including(pattern)))
    assert found[:2] == (str(tmp_path / file), 2) and message in found[2]


SHIPPED = sorted(path for path in (ROOT / "conf").rglob("*.conf") if "[node]" in path.read_text())


@pytest.mark.parametrize("path", SHIPPED + sorted(SAMPLES.glob("*.conf")),
                         ids=lambda path: str(path.relative_to(ROOT)))
def test_normal_form_reads_back_the_same(tmp_path, path):
    normal = printed(path)
    assert printed(write(tmp_path / "r.conf", normal)) == normal


def settings(text):
    """Each section's lines, by its header."""
    return {block.splitlines()[0]: block.splitlines()[1:] for block in text.split("\n\n")}


@pytest.mark.parametrize("name", ["l3vpn", "evpn", "protocols"])
@pytest.mark.parametrize("suffix", ["conf", "printed"])
def test_format_1_keeps_its_meaning(name, suffix):
    """Never edit these samples. A later release may print more keys, but none of these differently."""
    then = settings((SAMPLES / f"{name}.printed").read_text())
    now = settings(printed(SAMPLES / f"{name}.{suffix}"))
    for header, lines in then.items():
        keys = {line.split()[0] for line in lines}
        assert [line for line in now[header] if line.split()[0] in keys] == lines


def keys_by_section(text):
    sections = re.findall(r"(?ms)^(\[[^\n]*)(.*?)(?=^\[|\Z)", text)
    return {(header, key) for header, lines in sections for key in re.findall(r"(?m)^([a-z-]+) =", lines)}


@pytest.mark.parametrize("name", ["l3vpn", "evpn", "protocols"])
def test_format_1_opens_whole(name):
    """No section or key of a sample is passed over, so the test above holds each of them to its meaning."""
    path = SAMPLES / f"{name}.conf"
    written = keys_by_section(path.read_text()) - {("[node]", "include")}
    assert len(written) > 30
    assert written - keys_by_section((SAMPLES / f"{name}.printed").read_text()) == set()
    assert written - keys_by_section(printed(path)) == set()


def test_examples_in_the_manual_and_the_starting_point_are_valid(tmp_path):
    manual = (ROOT / "man" / "srv6d.conf.5").read_text()
    examples = re.findall(r"(?ms)^\.Bd -literal[^\n]*\n(.*?)^\.Ed", manual)
    examples = [text for text in examples if not text.startswith('{"version"')]  # that is the state file
    uncommented = re.sub(r"(?m)^#(?=\S)", "", (ROOT / "conf" / "srv6d.conf").read_text())
    assert examples and "\nenable = yes" in uncommented
    for text in examples + [uncommented]:
        run(SRV6D, "-c", write(tmp_path / "r.conf", text), "--check")
