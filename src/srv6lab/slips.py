"""The slip behind a YAML error. The parser tells where it gave up, which is often some lines later."""

import re
from collections import Counter

import yaml

Slip = tuple[int, str]

SUSPECTS = 3
TEMPLATE = "'{{' starts a template, which srv6lab does not fill in"
QUOTED = re.compile(r"""(?:^ *|[:,-] +|[\[{,])("(?:[^"\\]|\\.)*"|'(?:[^']|'')*')""")
KEY = re.compile(r"""(?:[^\s"'\[{][^\s]*|"[^"]*"|'[^']*') *:(?: +(.*)|$)""")
# Most entries of lists are commands, so only a few words count as keys there.
FIRST_WORD = r"(\w[\w.-]*|- (endpoints|type|mtu|node|interface))"

# Each is tried on a line with its quoted text and its comment taken out.
LINE_SLIPS = (
    (r"^(<{7}|={7}|>{7})", "a merge conflict is not resolved"),
    (r"\{\{", TEMPLATE),
    (r"^ *(;|//)", "only '#' starts a comment"),
    (r"^ *```", "a code fence was pasted with the text"),
    (r"""(^ *|[:,-] +|[\[{,])["']""", "a quote is not closed"),
    (r"^ *-[^\s-]", "a space is missing after '-'"),
    (rf"^ *{FIRST_WORD} *=", "write 'key: value', not 'key = value'"),
    (rf"^ *{FIRST_WORD}:\S", "a space is missing after ':'"),
    (rf"^ *{FIRST_WORD}( [^:].*)?$", "a ':' is missing after the key, or a '-' before it"),
)


def _is_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _key_column(line: str) -> int:
    return len(line) - len(re.sub(r"^ *(- +)*", "", line))


def _bare(line: str) -> str:
    line = QUOTED.sub(lambda found: found[0].removesuffix(found[1]) + "x", line)
    return re.sub(r"(^| )#.*", "", line).rstrip()


def odd_indents(text: str) -> list[Slip]:
    """Where tabs and spaces both indent, the lines of the rarer sort: a tab's width is anybody's guess."""
    lines = [(number, line[:_indent(line)]) for number, line in enumerate(text.split("\n"), 1)
             if _is_content(line)]
    tabs = [number for number, indent in lines if "\t" in indent]
    spaces = [number for number, indent in lines if indent and "\t" not in indent]
    if len(tabs) <= len(spaces):
        return [(number, "this line is indented with a tab, and others with spaces") for number in tabs]
    return [(number, "this line is indented with spaces, and others with tabs") for number in spaces]


def _slip_in(lines: list[str], number: int) -> Slip | None:
    bare = _bare(lines[number - 1])
    return next(((number, cause) for pattern, cause in LINE_SLIPS if re.search(pattern, bare)), None)


def _is_alone(lines: list[str], number: int) -> bool:
    """Whether the line is neither the text of a block nor the rest of a long value."""
    outer = (line for line in reversed(lines[:number - 1]) if _is_content(line))
    parent = _bare(next((line for line in outer if _indent(line) < _indent(lines[number - 1])), ":"))
    return parent.endswith(":") or bool(re.match(rf" *(?=-){FIRST_WORD}:", parent))


def _is_yaml(lines: list[str]) -> bool:
    try:
        yaml.SafeLoader("\n".join(lines)).get_single_node()
    except (yaml.YAMLError, RecursionError):
        return False
    return True


def _unclosed(error: yaml.MarkedYAMLError, lines: list[str], last: int) -> Slip | None:
    """A quote runs on to the next one, and a bracket to the first thing that it cannot hold."""
    for number in range(1, last + 1):
        slip = _slip_in(lines, number)
        if slip and "quote" in slip[1] and not _is_yaml(lines[:last - 1] if number < last else lines):
            return slip
    if error.context_mark and error.context and re.search("flow (sequence|mapping)", error.context):
        opener = "[" if "sequence" in error.context else "{"
        first = error.context_mark.line + 1
        inside = "".join(map(_bare, lines[first - 1:last]))
        if inside.count(opener) > inside.count({"[": "]", "{": "}"}[opener]):
            return first, f"a '{opener}' is not closed"
        return last, f"between brackets, a ',' is missing or a value needs quotes ({error.problem})"
    return None


def _misindented(lines: list[str], last: int) -> Slip | None:
    """A line that mends the file by moving sideways. Those at the rarest columns are tried."""
    columns = Counter(_indent(line) for line in lines if _is_content(line))
    columns[0] += 1  # the margin is never rare
    suspects = [n for n in range(last, 0, -1) if _is_content(lines[n - 1]) and not _slip_in(lines, n)]
    for number in sorted(suspects, key=lambda n: (columns[_indent(lines[n - 1])] > 1, -n))[:SUSPECTS]:
        line = lines[number - 1]
        for column in sorted(columns, key=lambda column: abs(column - _indent(line)))[1:4]:
            moved = " " * column + line.lstrip()
            if _is_yaml([*lines[:number - 1], moved, *lines[number:]]) and _has_peer(lines, number, moved):
                return number, f"this line is indented by {_indent(line)}, which does not fit its neighbors"
    return None


def _has_peer(lines: list[str], number: int, moved: str) -> bool:
    """Whether another line is of the same sort, entry or key, at that column."""
    def shape(line: str) -> tuple[int, int]:
        return _indent(line), _key_column(line)

    others = [*lines[:number - 1], *lines[number:]]
    return shape(moved) in {shape(line) for line in others if _is_content(line)}


def _dash_missing(lines: list[str], number: int, above: int) -> Slip | None:
    line, before = lines[number - 1], lines[above - 1]
    is_entry = _key_column(before) > _indent(before)
    if is_entry and _key_column(line) == _indent(line) == _indent(before) and not _is_yaml(lines[:number]):
        return number, f"this line needs a '-' as line {above} has, or more indentation"
    return None


def _needs_quotes(error: yaml.MarkedYAMLError, lines: list[str], number: int) -> Slip | None:
    line, problem = _bare(lines[number - 1]), error.problem or ""
    entry = KEY.match(line, _key_column(line))
    if _slip_in(lines, number):
        return None
    if "mapping values" in problem:
        if entry and re.match(r"(?![\[{]).*:( |$)", entry[1] or ""):
            return number, "a value that holds ': ' or ends in ':' needs quotes"
    elif "cannot start any token" in problem:
        return number, f"{problem}; put the value in quotes"
    elif "block end" in problem and error.problem_mark and error.problem_mark.column > _key_column(line):
        return number, "more text follows a closing quote or bracket; put the whole value in quotes"
    return None


def explain(error: yaml.MarkedYAMLError, text: str, odd: list[Slip]) -> Slip:
    """`odd` are the file's odd_indents."""
    lines = text.split("\n")
    problem, context = error.problem or "", error.context or ""
    number = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    if "single document" in context:
        return number, "a second document starts here, and a lab file holds one"
    if "alias" in problem + context or "escape" in problem:
        return number, f"{problem}; text that is meant as it stands goes in single quotes"
    if "simple key" in context and error.context_mark:
        number = error.context_mark.line + 1
    above = next((n for n in range(number - 1, 0, -1) if _is_content(lines[n - 1])), number)
    misfit = f"the indentation does not fit that of the lines above, such as line {above}"
    return (
        _unclosed(error, lines, number)
        or _needs_quotes(error, lines, number)
        or max((slip for slip in odd if slip[0] <= number), default=None)
        or (_slip_in(lines, above) if _is_alone(lines, above) else None)
        or _slip_in(lines, number)
        or _dash_missing(lines, number, above)
        or _misindented(lines, number)
        or (number, misfit if re.search("block (map|coll)|key|mapping", context + problem) else problem)
    )
