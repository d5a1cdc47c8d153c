"""The command line's arguments and help."""

import argparse
import difflib
import os
from collections.abc import Callable, Sequence

from chr2devil.limits import Limits
from chr2devil.version import __version__

_MAIN = """\
Find endless loops in SWI-Prolog programs and their Constraint Handling Rules (CHR), or prove that there are none.

commands:
  chr2devil PROG [-o FILE]   write a module in which each recursive rule takes turns with its devil's rules
  chr2devil run PROG         run that module, or a query on the program, up to a bound
  chr2devil check PATH...    give a looping query, or a proof that every query stops
  chr2devil fix PATH...      give a repair after which that is proved
  chr2devil lsp              do both in an editor, as a language server"""
_COMMANDS = ("run", "check", "fix", "lsp")
_EXAMPLES = {
    "lsp": "  chr2devil lsp --timeout 10",
    "compile": """\
  chr2devil check prog.pl
  chr2devil prog.pl -o devil.pl && swipl -g vicious -t halt devil.pl
  chr2devil check --help""",
    "run": """\
  chr2devil run sort.pl --rule swap --steps 5 --trace
  chr2devil run graph.pl --query "edge(a, b), edge(b, a)\"""",
    "check": """\
  chr2devil check prog.pl --verbose
  chr2devil check prog.pl --entry main/0 --entry 'solve(+list, -)'
  chr2devil check prog.pl --query "solve(puzzle, Answer)"
  chr2devil check src --format sarif -o loops.sarif --fail-on suspect

exit status: 0; 1 if a verdict is at or above --fail-on, or is not the one that a file expects; 2 on bad input""",
    "fix": """\
  chr2devil fix prog.pl
  chr2devil fix prog.pl --entry 'solve(+list, -)' --write

exit status: 0; 1 if a loop has no repair; 2 on bad input""",
}


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 16 and int(text) >= least):
            raise argparse.ArgumentTypeError(f"expected a whole number from {least} up, not {text!r}")
        return int(text)

    return whole_number


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) <= 1e9:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, not {text!r}")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Compiling is the command with no name, so `./run` is the way to compile a file called `run`."""
    command = words[0] if words and words[0] in _COMMANDS else "compile"
    descriptions = {
        "compile": _MAIN,
        "run": "Run each recursive rule against its devils, or a query on the program itself. This runs your code.",
        "check": "Give each program a looping query or a proof that it stops, and each recursive rule a verdict.",
        "fix": "Print a small edit that keeps a looping program's purpose, and after which it is proved to stop.",
        "lsp": "Be a language server on standard input and output.",
    }
    parser = argparse.ArgumentParser(
        prog="chr2devil" if command == "compile" else f"chr2devil {command}",
        description=descriptions[command],
        epilog=f"examples:\n{_EXAMPLES[command]}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    if command == "compile" and len(words) > 1 and words[0].isalpha() and not os.path.exists(words[0]):
        for nearest in difflib.get_close_matches(words[0], _COMMANDS, n=1):
            parser.error(f"there is no command or file `{words[0]}`; did you mean `{nearest}`?")
    if command in ("check", "fix"):
        add(
            "paths",
            nargs="+",
            metavar="PATH",
            help="a file, or a folder to search for .pl, .chr and .pro files with CHR",
        )
        add(
            "--entry",
            action="append",
            default=[],
            metavar="ENTRY",
            help="what queries may call: name/arity, a goal with modes, or `constraints`; can be repeated "
            "(default: found in the source)",
        )
        add("--trust", action="store_true", help="replay loops even if the program can touch files or processes")
    if command == "fix":
        add("--write", action="store_true", help="apply the best repair to each file")
        add("--format", choices=("diff", "json"), default="diff")
        add("--prolog", action="store_true", help="in a folder, also repair the files that hold no CHR")
    elif command == "check":
        add("--query", metavar="GOAL", help="ask only whether this query ends, with all its answers")
        add("--fail-on", choices=("loops", "suspect", "unknown", "never"), default="loops", help="default: loops")
        add("--format", choices=("text", "json", "sarif", "html"), default="text")
        add("-v", "--verbose", action="store_true", help="show each rule's verdict and devils, and whole proofs")
        kinds = parser.add_mutually_exclusive_group().add_argument
        kinds("--only-chr", action="store_true", help="pass over named files that hold no CHR, as in a folder")
        kinds("--prolog", action="store_true", help="in a folder, also check the files that hold no CHR")
        add(
            "-j",
            "--jobs",
            type=_at_least(1),
            default=os.cpu_count() or 1,
            metavar="N",
            help="files at once (default: cores)",
        )
    elif command == "lsp":
        add("--stdio", action="store_true", help=argparse.SUPPRESS)  # some editors always pass it
    else:
        add("program", metavar="PROG", help="a CHR program")
        add("--rule", action="append", default=[], metavar="NAME", help="only this rule; the Nth is also rule_N")
    if command == "run":
        add("--query", metavar="GOAL", help="run this on the program, and count the firings of each rule")
        add(
            "--steps", type=_at_least(0), metavar="N", help="the bound on firings (default: 1000, or 10000 for a query)"
        )
        add("--cycles", action="store_true", help="play the cycles of several rules, not each rule by itself")
        add("--trace", action="store_true", help="show each state, and who moved")
        add("--format", choices=("text", "json"), default="text")
    elif command in ("compile", "check"):
        add("-o", "--output", metavar="FILE", help="write here instead of to standard output")
    if command != "compile":
        add(
            "--timeout",
            type=_seconds,
            default=Limits.timeout,
            metavar="SECONDS",
            help="for each file or run (default: 30)",
        )
    if command not in ("fix", "lsp"):
        add(
            "--max-devils",
            type=_at_least(0),
            default=Limits.max_devils,
            metavar="N",
            help="larger overlaps for a rule (default: 64)",
        )
    add("--version", action="version", version=f"chr2devil {__version__}")
    parser.set_defaults(command=command)
    return parser.parse_intermixed_args(words[command != "compile" :] if words else ["--help"])
