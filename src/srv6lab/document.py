"""YAML as people save it, read with line numbers and with every scalar kept as text."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

import yaml
from yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from .errors import LabError, near_miss

SIZE_LIMIT = 1 << 20
MERGE_DEPTH_LIMIT = 16


def _decode(data: bytes) -> str:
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


def _compose(path: Path) -> Node | None:
    with path.open("rb") as file:
        data = file.read(SIZE_LIMIT + 1)
    if len(data) > SIZE_LIMIT:
        raise LabError(f"{path}: a lab file may not be larger than {SIZE_LIMIT >> 20} MiB")
    text = _without_tabs(_decode(data))
    try:
        return yaml.SafeLoader(text).get_single_node()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise LabError(f"{path}:{line}: not valid YAML: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise LabError(f"{path}:{line}: not a text file: it holds a control character") from None
    except RecursionError:
        raise LabError(f"{path}: nested too deeply") from None


def _is_empty(node: Node | None) -> bool:
    return node is None or node.tag.endswith(":null")


class Document:
    """A YAML file. Its accessors note what is wrong and go on, so that one run reports it all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.root = _compose(path)
        self._problems: dict[tuple[int, str], None] = {}
        self._merged: dict[tuple[int, bool], dict[str, tuple[Node, Node]]] = {}

    def complain(self, node: Node | None, problem: str) -> None:
        self._problems[node.start_mark.line + 1 if node else 1, problem] = None

    def raise_problems(self) -> None:
        if self._problems:
            problems = sorted(self._problems, key=lambda problem: problem[0])
            raise LabError("\n".join(f"{self.path}:{line}: {text}" for line, text in problems))

    def text(self, node: Node | None, what: str) -> str:
        if node is None or _is_empty(node):
            return ""
        if isinstance(node, ScalarNode) and "\0" not in node.value:
            return str(node.value)
        self.complain(node, f"{what} must be plain text")
        return ""

    def items(self, node: Node | None, what: str) -> list[Node]:
        if isinstance(node, SequenceNode):
            return list(node.value)
        if not _is_empty(node):
            self.complain(node, f"{what} must be a list")
        return []

    def names(self, node: Node | None, what: str) -> dict[str, tuple[Node, Node]]:
        """A mapping whose keys the user chose: each name gives its key and its value."""
        return self._entries(node, what, fold_case=False, depth=0)

    def keys(self, node: Node | None, what: str, known: Collection[str]) -> dict[str, Node]:
        """A mapping with a fixed vocabulary, in any letter case."""
        entries = self._entries(node, what, fold_case=True, depth=0)
        for name, (key, _) in entries.items():
            if name not in known:
                self.complain(key, f"key {name!r} of {what} is not supported{near_miss(name, known)}")
        return {name: value for name, (_, value) in entries.items() if name in known}

    def _entries(
        self, node: Node | None, what: str, fold_case: bool, depth: int
    ) -> dict[str, tuple[Node, Node]]:
        if not isinstance(node, MappingNode):
            if not _is_empty(node):
                self.complain(node, f"{what} must be a set of 'key: value' lines")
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
        return inherited | own
