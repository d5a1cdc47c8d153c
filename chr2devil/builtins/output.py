"""Printing. On the current output it cannot change a run, except by an error or by a hook; on a stream it is unsafe.

`format("~a", [X])` succeeds if X is atomic, while `format("~@", [G])` calls a goal.
"""

import re
import sys
from collections.abc import Callable
from dataclasses import replace

from chr2devil.builtins.record import ANY, IN, TRIED, Answers, Args, Builtin, Effect, Model, Output
from chr2devil.syntax.terms import NIL, String, Term, Var, is_a, is_ground, make, make_list, split_list, subterms

_DIRECTIVE = re.compile(r"~(`.|\*|\d*):?(.?)", re.DOTALL)
_TAKES_ANYTHING, _TAKES_NOTHING = "wpqki", "nN~t|+"
_TAKES = {"a": "atomic", "d": "integer", "D": "integer"}
_CALLS_NOTHING = f"{_TAKES_ANYTHING}{_TAKES_NOTHING}acdDefgIrRs"
_PLAIN_OPTIONS = ("fullstop", "ignore_ops", "max_depth", "nl", "numbervars", "portray", "priority", "quoted", "spacing")


def _text_of(term: Term) -> str | None:
    """The text of an atom, a string or a list of codes."""
    codes, tail = split_list(term)
    if tail == NIL and all(isinstance(code, int) and 0 <= code <= sys.maxunicode for code in codes):
        return "".join([chr(code) for code in codes if isinstance(code, int)])
    return term.text if isinstance(term, String) else term if isinstance(term, str) else None


def _template_at(position: int) -> Callable[[Args], bool]:
    def calls_a_goal(args: Args) -> bool:
        text = _text_of(args[position])
        return text is None or any(letter not in _CALLS_NOTHING for _, letter in _DIRECTIVE.findall(text))

    return calls_a_goal


def _message_calls_a_goal(args: Args) -> bool:
    """Messages nest, and many hold a template for `format/2`. So any part that is not written out may be one."""
    message = args[1]
    if is_a(message, "format", 2):
        return _template_at(0)(message.args)
    texts = [term for term in subterms(message) if _text_of(term) is not None]
    return not is_ground(message) or "~" in texts or any(_template_at(0)((text,)) for text in texts)


def _format_needs(args: Args) -> list[tuple[str, Term]] | None:
    text, given = _text_of(args[0]), args[1] if len(args) == 2 else NIL
    directives = _DIRECTIVE.findall(text or "")
    known = (*_TAKES_ANYTHING, *_TAKES_NOTHING, *_TAKES)
    if text is None or any(column == "*" or letter not in known for column, letter in directives):
        return None
    letters = [letter for _, letter in directives if letter not in _TAKES_NOTHING]
    items, tail = split_list(given)
    # Anything but a proper list is one argument. A variable at its end may stand for a list that is not known.
    needs = [("var" if type(tail) is Var else "integer", tail)] if isinstance(tail, Var) else []
    items = items if tail == NIL else [given]
    if len(letters) != len(items):
        return None
    return [*needs, *[(_TAKES[letter], item) for letter, item in zip(letters, items, strict=True) if letter in _TAKES]]


def _writef_does_more(args: Args) -> bool:
    """Than write the items of a list. `%r` repeats one any number of times, and padding binds variables for a while."""
    text = _text_of(args[0])
    if text is None or (len(args) == 2 and split_list(args[1])[1] != NIL):
        return True
    return re.search(r"%[0-9nrs]", text) is not None


def _options_call_a_goal(args: Args) -> bool:
    options, tail = split_list(args[1])
    return tail != NIL or not all(any(is_a(option, name, 1) for name in _PLAIN_OPTIONS) for option in options)


def is_text_sink(term: Term) -> bool:
    """Whether `format/3` makes a term of its output, and so touches no stream."""
    return any(is_a(term, name, 1) for name in ("atom", "string", "codes", "chars"))


def formatted(template: Term, given: Term) -> str | None:
    """What `format/2` prints, for a template that writes atoms and integers as they are."""
    text, (items, tail) = _text_of(template), split_list(given)
    items = items if tail == NIL else [given]
    letters = [letter if not column else "" for column, letter in _DIRECTIVE.findall(text or "")]
    taking = [letter for letter in letters if letter not in ("n", "~")]
    fits = {"w": str | int, "a": str, "d": int}
    if text is None or len(taking) != len(items):
        return None
    if not all(letter in fits and isinstance(item, fits[letter]) for letter, item in zip(taking, items, strict=True)):
        return None
    pending = [str(item) for item in reversed(items)]
    return _DIRECTIVE.sub(lambda found: {"n": "\n", "~": "~"}.get(found[2]) or pending.pop(), text)


def _printer(name: str, arity: int, run: Output, hooks: Effect = Effect.NONE, protected: bool = False) -> Builtin:
    effects = Effect.PRINTS | hooks
    return Builtin(
        name, (IN,) * arity, run, answers=Answers.ONE, effects=effects, keeps_integers=True, protected=protected
    )


def _on_stream(name: str, arity: int, hooks: Effect = Effect.NONE, protected: bool = False) -> Builtin:
    return Builtin(name, (IN,) * arity, effects=Effect.SYSTEM | hooks, protected=protected)


_HOOKS = Effect.PRINT_HOOKS

RECORDS = [
    *[_printer(name, 0, Output(), protected=True) for name in ("nl", "flush_output")],
    *[_printer(name, 1, Output(), protected=True) for name in ("write", "writeq", "write_canonical")],
    *[_printer(name, 1, Output()) for name in ("writeln", "display")],
    _printer("print", 1, Output(), _HOOKS),
    replace(_printer("portray_clause", 1, Output(), _HOOKS), walks_terms=True),
    *[
        replace(_printer("format", arity, Output(_format_needs), _HOOKS), calls_a_goal=_template_at(0))
        for arity in (1, 2)
    ],
    _printer("ttyflush", 0, Output()),
    _printer("tab", 1, Output(lambda args: [("integer", args[0])])),
    _printer("put_char", 1, Output(lambda _: None), protected=True),
    _printer("put", 1, Output(lambda _: None)),
    replace(
        _printer("write_term", 2, Output(lambda _: None), _HOOKS, protected=True),
        calls_a_goal=_options_call_a_goal,
        examples=((Var(), make_list([make("quoted", "true"), make("portray", "true")])),),
    ),
    replace(_printer("writef", 1, Output(), _HOOKS), calls_a_goal=_writef_does_more, examples=(("a%w\\n",),)),
    replace(
        _printer("writef", 2, Output(), _HOOKS),
        calls_a_goal=_writef_does_more,
        examples=(("%w %p%d\\l", make_list(["a", Var()])),),
    ),
    replace(
        _printer("ansi_format", 3, Output(lambda _: None), _HOOKS | Effect.SYSTEM),  # loading it trips the guard
        calls_a_goal=lambda args: not is_ground(args[0]) or _template_at(1)(args),
        walks_terms=True,
        examples=((make_list(["bold"]), "~p", make_list([Var()])),),
    ),
    # It raises an error on a module that has no constraints.
    replace(_printer("chr_show_store", 1, Output(lambda _: None), _HOOKS), model=Model.OWN_MODULE, library="chr"),
    Builtin("debug", (ANY, IN, IN), effects=Effect.STATE | Effect.PRINTS | _HOOKS, calls_a_goal=_template_at(1)),
    *[_on_stream(name, 1, protected=True) for name in ("nl", "flush_output")],
    *[_on_stream(name, 2, protected=True) for name in ("write", "writeq")],
    *[_on_stream(name, 2) for name in ("writeln", "tab")],
    _on_stream("print", 2, _HOOKS),
    replace(
        _on_stream("print_message", 2, _HOOKS),
        modes=(TRIED, TRIED),
        calls_a_goal=_message_calls_a_goal,
        walks_terms=True,
    ),
    Builtin("format", (ANY, IN, IN), effects=Effect.SYSTEM | _HOOKS, model=Model.TEXT, calls_a_goal=_template_at(1)),
]
