"""The command line."""

import argparse
import contextlib
import json
import math
import os
import shlex
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from . import dot, graph, live, namespaces, picture, supervisor
from .errors import LabError, describe, near_miss, printable
from .export import export
from .instance import Instance, NotUp, running
from .model import Topology
from .node import environment

Options = argparse.Namespace


def _load(instance: Instance) -> Topology:
    from .topology import load  # late, so that `exec` and `ctl` do not wait for PyYAML

    return load(instance.file)


def _warn(lines: list[str]) -> None:
    for line in lines:
        print(f"srv6lab: {printable(line)}", file=sys.stderr)


def _print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print(printable("  ".join(map(str.ljust, row, widths)).rstrip()))


def _up(instance: Instance, options: Options) -> None:
    lab = _load(instance)
    _warn(lab.notes)
    if options.reconfigure or options.command == "redeploy":
        with contextlib.suppress(NotUp):
            instance.request("down")
    _warn([f"node {node.name} starts after {node.delay:g} s" for node in lab.nodes.values() if node.delay])
    _warn(supervisor.launch(lab, instance, options.timeout, options.owner))
    print(f"lab {lab.name} is up: {' '.join(lab.nodes)}")


def _down(instance: Instance, _options: Options) -> None:
    try:
        print(f"lab {instance.request('down')['name']} is down")
    except NotUp:
        if instance.folder.exists():
            instance.claim()
            instance.remove()
        elif not instance.file.exists():
            raise LabError(f"{instance.file}: no such file") from None
        print(f"{instance.file} was not up")


def _status(instance: Instance, options: Options) -> None:
    status = instance.request("status")
    if options.json:
        print(json.dumps(status))
    else:
        rows: list[tuple[str, ...]] = [("NODE", "STATE", "PID", "COMMAND")]
        for node in status["nodes"]:
            state = f"exited({node['exit_status']})" if node["state"] == "exited" else node["state"]
            command = shlex.join(node["cmd"]) or "-"
            if node.get("missing_image"):
                command += f" (image {node['missing_image']} is not run)"
            rows.append((node["name"], state, str(node["pid"] or "-"), command))
        _print_table(rows)
    if any(node["exit_status"] for node in status["nodes"]):
        sys.exit(1)


def _list(options: Options) -> None:
    labs = [status for _, status in running()]
    if options.json:
        print(json.dumps({"labs": labs}))
    elif not labs:
        print("no lab is up")
    else:
        _print_table([("LAB", "NODES", "INSTANCE", "FILE"), *(
            (lab["name"], str(len(lab["nodes"])), lab.get("instance") or "-", lab.get("file", "-"))
            for lab in labs)])


def _graph(instance: Instance, options: Options) -> None:
    lab = live.observe(instance) if options.live else picture.as_planned(_load(instance))
    sys.stdout.write(dot.render(lab) if options.dot else graph.render(lab))


def _export(file: Path) -> None:
    from .topology import load

    print(json.dumps(export(load(file, simulated=True))))


def _exec(instance: Instance, options: Options) -> None:
    node = instance.node(options.node)
    shell = [os.environ.get("SHELL") or "sh"]
    words = ["srv6ctl", *options.words] if options.command == "ctl" else options.words or shell
    namespaces.enter(node["namespaces"], os.getcwd())
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        os.execvpe(words[0], words, environment(node["env"]))
    except OSError as error:
        raise LabError(f"cannot run {words[0]}: {error.strerror}") from None


def _log(instance: Instance, options: Options) -> None:
    sys.stdout.write(printable(Path(instance.node(options.node)["log"]).read_text(errors="replace")))


def _start_or_stop(instance: Instance, options: Options) -> None:
    node = instance.node(options.node)
    if not node["cmd"]:
        raise LabError(f"node {options.node} has no 'cmd' to {options.command}")
    for step in ("stop", "start") if options.command == "restart" else (options.command,):
        instance.request(step, node["name"])


COMMANDS: dict[str, tuple[str, str, Callable[[Instance, Options], None] | None]] = {
    "up": ("", "start the lab, and return when it is ready", _up),
    "down": ("", "end the lab and all that runs in it", _down),
    "status": ("", "list the nodes and the state of their commands", _status),
    "list": ("", "list your labs that are up", None),
    "graph": ("", "draw the lab as SVG on standard output", _graph),
    "export": ("", "print the lab as JSON, as srv6sim takes it", None),
    "exec": ("NODE WORD...", "run a command in a node; with none, a shell", _exec),
    "ctl": ("NODE WORD...", "run srv6ctl in a node; with no words, its shell", _exec),
    "log": ("NODE", "print what a node's commands wrote", _log),
    "stop": ("NODE", "end a node's cmd; its links stay", _start_or_stop),
    "start": ("NODE", "run a node's cmd again", _start_or_stop),
    "restart": ("NODE", "stop and then start", _start_or_stop),
    "deploy": ("", "containerlab's word for up", _up),
    "redeploy": ("", "containerlab's word for up -c", _up),
    "destroy": ("", "containerlab's word for down", _down),
    "inspect": ("", "containerlab's word for status", _status),
}


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")


def _parser(version: str) -> argparse.ArgumentParser:
    listing = (f"  {f'{name} {takes}':<20}{text}" for name, (takes, text, _) in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="srv6lab", usage="srv6lab [-t FILE] [OPTION...] COMMAND [NODE [WORD...]]", allow_abbrev=False,
        description="Run a containerlab topology file in namespaces, without containers.\n\ncommands:\n"
        + "\n".join(listing), formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("-t", "--topo", "--topology", dest="topology", metavar="FILE", type=Path,
                        default=Path(), help="the lab file, or a folder with one .clab.yml file (default: .)")
    parser.add_argument("-i", "--instance", metavar="NAME", default="",
                        help="tell several running copies of one file apart")
    parser.add_argument("--name", metavar="LAB", help="a lab that is up, as `list` names it, in place of -t")
    parser.add_argument("--timeout", metavar="SECONDS", type=_seconds, default=30.0,
                        help="up: the longest wait for any one step (default: 30)")
    parser.add_argument("--owner", metavar="PID", type=int, help="up: go down when this process ends")
    parser.add_argument("--json", "--details", action="store_true",
                        help="status, list: print one JSON document")
    parser.add_argument("-f", "--format", choices=("table", "json"), help="json is the same as --json")
    parser.add_argument("-a", "--all", action="store_true", help="status: the same as list; down: every lab")
    parser.add_argument("-c", "--reconfigure", "--cleanup", action="store_true",
                        help="up: take the lab down first if it is up; down: changes nothing")
    parser.add_argument("--live", action="store_true", help="graph: the running lab, with its links' states")
    parser.add_argument("--dot", action="store_true", help="graph: write Graphviz's language instead of SVG")
    parser.add_argument("--version", action="version", version=f"srv6lab {version}")
    parser.add_argument("command", metavar="COMMAND", help=argparse.SUPPRESS)
    parser.add_argument("words", nargs=argparse.REMAINDER, default=[], help=argparse.SUPPRESS)
    return parser


def _parse(version: str) -> Options:
    parser = _parser(version)
    if len(sys.argv) == 1:
        parser.error(f"give a command: {', '.join(COMMANDS)}")
    options = parser.parse_args()
    command, words = options.command, options.words
    if command in ("help", "version"):
        parser.parse_args([f"--{command}"])
    if command not in COMMANDS:
        parser.error(f"unknown command {command!r}{near_miss(command, COMMANDS)}")
    takes = COMMANDS[command][0].split()
    if takes and len(words) > 1 and words[0].startswith("-"):  # options between the command and the node
        options = parser.parse_args(words, options)
        options.command, words = command, [options.command, *options.words]
    wants_shell = len(words) == 1 and command in ("exec", "ctl") and os.isatty(0) and os.isatty(1)
    if not takes:  # containerlab's users put the options after the command
        options = parser.parse_args([*words, command], options)
        if options.words:
            parser.error(f"{command} takes no arguments")
    elif len(words) + wants_shell < len(takes) or (takes == ["NODE"] and len(words) > 1):
        parser.error(f"{command} takes {' '.join(takes)}")
    else:
        options.node, *options.words = words
    if options.all and command != "list" and COMMANDS[command][2] not in (_status, _down):
        parser.error(f"{command} does not take --all")
    if options.name and (COMMANDS[command][2] is _up or command == "export"):
        parser.error(f"{command} does not take --name: the file names the lab, and -i a copy of it")
    if (options.live or options.dot) and command != "graph":
        parser.error(f"{command} does not take {'--live' if options.live else '--dot'}")
    options.json |= options.format == "json"
    return options


def _find_file(path: Path, advice: str = "name one file with -t") -> Path:
    if not path.is_dir():
        return path
    files = sorted([*path.glob("*.clab.yml"), *path.glob("*.clab.yaml")] or path.glob("clab.yml"))
    if len(files) != 1:
        found = ", ".join(file.name for file in files) or "no .clab.yml file"
        raise LabError(f"{path.absolute()} is a directory with {found}; {advice}")
    return files[0]


def _find_instance(options: Options) -> Instance:
    if not options.name:
        return Instance(_find_file(options.topology), options.instance)
    labs = [lab for _, lab in running() if lab.get("instance") == options.instance]
    files = [lab["file"] for lab in labs if lab["name"] == options.name]
    if len(files) > 1:
        raise LabError(f"several labs are called {options.name!r}; name one with -t: {', '.join(files)}")
    if not files:
        hint = near_miss(options.name, [lab["name"] for lab in labs]) or "; see 'srv6lab list'"
        raise LabError(f"no lab {options.name!r} is up{hint}")
    return Instance(Path(files[0]), options.instance)


def _run(options: Options) -> None:
    action = COMMANDS[options.command][2]
    if options.command == "export":
        _export(_find_file(options.topology, "name one lab file"))
    elif action is _down and options.all:
        for instance, _ in running():
            _down(instance, options)
    elif action is None or options.all:
        _list(options)
    else:
        action(_find_instance(options), options)


def main(version: str) -> int:
    options = _parse(version)
    try:
        _run(options)
    except (LabError, OSError) as error:
        _warn([describe(error)])
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0
