"""YAML as people save it, read with line numbers and with every scalar kept as text."""

import codecs
import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import yaml
from yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from . import slips
from .errors import LabError, near_miss

SIZE_LIMIT = 1 << 20
MERGE_DEPTH_LIMIT = 16
# Where a copy from a web page has no-break spaces.
AROUND_KEY = re.compile(r"(?m)(^|[{,])[ \xa0-]*([\w.-]+\xa0*:\xa0*)?")
VARIABLE = re.compile(r"\$\{(\w+)(?::?[-=]([^}]*))?\}")

Settings = dict[str, Node]


def decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _without_tabs(text: str) -> str:
    """YAML refuses tabs between tokens. Those in quotes are data, and stay."""
    text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(), text)
    return re.sub(r"""("[^"\n]*"|'[^'\n]*')|\t""", lambda found: found[1] or " ", text)


def _read(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(SIZE_LIMIT + 1)
    if len(data) > SIZE_LIMIT:
        raise LabError(f"{path}: a lab file may not be larger than {SIZE_LIMIT >> 20} MiB")
    text = re.sub(r"\r\n?", "\n", decode(data))
    return AROUND_KEY.sub(lambda found: found[0].replace("\xa0", " "), text)


def _compose(path: Path, text: str, odd_indents: list[slips.Slip]) -> Node | None:
    try:
        return yaml.SafeLoader(text).get_single_node()
    except yaml.MarkedYAMLError as error:
        line, cause = slips.explain(error, text, odd_indents)
        raise LabError(f"{path}:{line}: not valid YAML: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise LabError(f"{path}:{line}: not a text file: it holds a control character") from None
    except RecursionError:
        raise LabError(f"{path}: nested too deeply") from None


def _substitute(found: re.Match[str]) -> str:
    return os.environ.get(found[1]) or (found[0] if found[2] is None else found[2])


def _is_empty(node: Node | None) -> bool:
    return node is None or node.tag.endswith(":null")


class Document:
    """A YAML file. Its accessors note what is wrong and go on, so that one run reports it all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text = _read(path)
        self._odd_indents = dict(slips.odd_indents(text))
        self._lines = _without_tabs(text).split("\n")
        self.root = _compose(path, "\n".join(self._lines), list(self._odd_indents.items()))
        self._problems: dict[tuple[int, str], None] = {}
        self._notes: dict[str, set[int]] = {}
        self._merged: dict[tuple[int, bool], dict[str, tuple[Node, Node]]] = {}
        self._key_lines: dict[int, int] = {}

    def complain(self, node: Node | None, problem: str) -> None:
        self._problems[node.start_mark.line + 1 if node else 1, problem] = None

    def note(self, node: Node, remark: str) -> None:
        """Something that the user should know, though the lab can run. It points at the node's key."""
        self._notes.setdefault(remark, set()).add(self._key_lines.get(id(node), node.start_mark.line + 1))

    def ignore(self, settings: Settings, reasons: Mapping[str, str]) -> None:
        for key in settings:
            if key in reasons:
                self.note(settings[key], f"{key!r} is ignored: {reasons[key]}")

    def finish(self) -> list[str]:
        """Raises every problem. Otherwise returns the notes, each once."""
        if self._problems:
            problems = sorted([*self._odd_indents.items(), *self._problems], key=lambda problem: problem[0])
            raise LabError("\n".join(f"{self.path}:{line}: {text}" for line, text in problems))
        for line, remark in self._odd_indents.items():
            self._notes.setdefault(f"{remark}; a tab is taken to reach the next 8th column", set()).add(line)
        return [
            f"{self.path}:{min(lines)}: {text}" + (f" ({len(lines)} places)" if len(lines) > 1 else "")
            for text, lines in sorted(self._notes.items(), key=lambda note: min(note[1]))
        ]

    def verbatim(self, node: Node | None, what: str) -> str:
        if node is None or _is_empty(node):
            return ""
        if isinstance(node, ScalarNode) and "\0" not in node.value:
            self._check_lines_of(node)
            return str(node.value)
        hint = "; one that holds ': ' or starts with a bracket needs quotes"
        if self._lines[node.start_mark.line].startswith("{{", node.start_mark.column):
            hint = f"; {slips.TEMPLATE}"
        self.complain(node, f"{what} must be plain text{hint if isinstance(node, MappingNode) else ''}")
        return ""

    def _check_lines_of(self, node: ScalarNode) -> None:
        """YAML takes a list's entry that is indented too far for more of the entry above."""
        first = node.start_mark.line + 1
        for number in range(first + 1, node.end_mark.line + 2):
            if node.style in ("|", ">") and number <= node.end_mark.line:
                self._odd_indents.pop(number, None)
            elif not node.style and self._lines[number - 1].lstrip().startswith("- "):
                self._problems[number, f"this entry is indented further than that of line {first}"] = None
                return

    def text(self, node: Node | None, what: str) -> str:
        """With the environment's values for ${NAME} and ${NAME:=default}."""
        return VARIABLE.sub(_substitute, self.verbatim(node, what))

    def texts(self, node: Node | None, what: str) -> list[tuple[Node, str]]:
        return [(item, self.text(item, f"an entry of {what}")) for item in self.items(node, what)]

    def choice(self, node: Node | None, what: str, choices: Collection[str]) -> str:
        """One of the choices in any letter case, or nothing."""
        value = self.text(node, what).lower()
        if value and value not in choices:
            hint = near_miss(value, choices) or f"; use one of {', '.join(choices)}"
            self.complain(node, f"bad {what} {value!r}{hint}")
        return value if value in choices else ""

    def items(self, node: Node | None, what: str) -> list[Node]:
        if isinstance(node, SequenceNode):
            return list(node.value)
        if not _is_empty(node):
            self.complain(node, f"{what} must be a list: each entry starts with '- '")
        return []

    def names(self, node: Node | None, what: str) -> dict[str, tuple[Node, Node]]:
        """A mapping whose keys the user chose: each name gives its key and its value."""
        return self._entries(node, what, fold_case=False, depth=0)

    def keys(self, node: Node | None, what: str, known: Collection[str]) -> Settings:
        """A mapping with a fixed vocabulary, in any letter case."""
        entries = self._entries(node, what, fold_case=True, depth=0)
        for name, (key, _) in entries.items():
            if name not in known:
                is_run_on = re.split("[ :=]", name)[0] in known
                hint = "; write 'key: value', with a space after ':'" if is_run_on else near_miss(name, known)
                self.complain(key, f"key {name!r} of {what} is not supported{hint}")
        return {name: value for name, (_, value) in entries.items() if name in known}

    def _entries(
        self, node: Node | None, what: str, fold_case: bool, depth: int
    ) -> dict[str, tuple[Node, Node]]:
        if not isinstance(node, MappingNode):
            if not _is_empty(node):
                self.complain(node, f"{what} must be a set of 'key: value' lines, with a space after ':'")
            return {}
        if depth > MERGE_DEPTH_LIMIT:
            self.complain(node, f"{what} merges itself, or more than {MERGE_DEPTH_LIMIT} levels")
            return {}
        # Aliases can name one mapping exponentially often.
        if (id(node), fold_case) not in self._merged:
            self._merged[id(node), fold_case] = self._merge(node, what, fold_case, depth)
        return self._merged[id(node), fold_case]

    def _merge(
        self, node: MappingNode, what: str, fold_case: bool, depth: int
    ) -> dict[str, tuple[Node, Node]]:
        inherited: dict[str, tuple[Node, Node]] = {}
        own: dict[str, tuple[Node, Node]] = {}
        for key, value in node.value:
            if key.tag.endswith(":merge"):
                for base in value.value if isinstance(value, SequenceNode) else [value]:
                    inherited = self._entries(base, what, fold_case, depth + 1) | inherited
                continue
            name = self.text(key, "a key").lower() if fold_case else self.text(key, "a key")
            if name in own:
                first = own[name][0].start_mark.line + 1
                self.complain(key, f"{name!r} is given twice in {what}, first on line {first}")
            own.setdefault(name, (key, value))
            self._key_lines.setdefault(id(value), key.start_mark.line + 1)
        return inherited | own
