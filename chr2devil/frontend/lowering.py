"""What a goal means in a program: meta-calls are spelled out, and what is left is looked up.

    forall(member(X, Xs), m:call(p, X))   is   \\+ (member(X, Xs), \\+ p(X))

After `Resolver.simplify` the only control constructs are those of `CONTROL`.
"""

from collections.abc import Callable, Iterator, Mapping
from enum import Enum, auto
from functools import cache

from chr2devil.builtins.table import BUILTINS, PROTECTED, Builtin, Role
from chr2devil.builtins.text import may_call_a_goal
from chr2devil.errors import Source
from chr2devil.frontend.grammar import extend, translate_body
from chr2devil.frontend.rules import Malformed
from chr2devil.ir.program import Clause, Program
from chr2devil.syntax.reader import Sentence, Syntax, read_sentences
from chr2devil.syntax.terms import (
    NIL,
    Goal,
    Key,
    Struct,
    Term,
    Var,
    args_of,
    conjoin,
    fresh_copies,
    is_a,
    is_goal,
    key_of,
    make,
    make_list,
    split_list,
    substitute,
    subterms,
    variables,
)
from chr2devil.templating import FOLDER

# Control constructs of our own, under names that no program has.
COLLECT = "\0collect"  # COLLECT(Goal, Results): runs through all answers of Goal, then binds Results somehow
LATER = "\0later"  # LATER(Goal): Goal runs at most once, now or when a variable is bound
ASIDE = "\0aside"  # ASIDE(Goal): Goal in a setting that is not modelled, such as catch/3 or a time limit
COPY = "\0copy"  # COPY(Originals, Copies): what a lambda does to the variables that it shares

# For each control construct, which of its arguments are goals.
CONTROL: Mapping[Key, tuple[int, ...]] = {
    **{Key(name, 2): (0, 1) for name in (",", ";", "->", "*->")},
    **{Key(name, 1): (0,) for name in ("\\+", "call", LATER, ASIDE)},
    Key("findall", 3): (1,),
    Key(COLLECT, 2): (0,),
    Key(COPY, 2): (),
    Key("!", 0): (),
}
_LIBRARY_MODULES = ("system", "lists", "apply", "aggregate", "yall", "chr", "chr_runtime", "clpfd", "ordsets")
_LIST_WALKERS = {"maplist": range(2, 8), "foldl": range(4, 7), "include": (3,), "exclude": (3,)}
_PRINTERS = ("print", "portray_clause", "print_message", "format", "debug", "chr_show_store")


class Meaning(Enum):
    CONTROL = auto()
    CONSTRAINT = auto()
    CLAUSES = auto()
    BUILTIN = auto()
    UNSEEN = auto()  # a named predicate whose clauses cannot be seen
    WILD = auto()  # may do anything


@cache
def library() -> Mapping[Key, tuple[Clause, ...]]:
    """The clauses that model SWI-Prolog's list library."""
    source = Source("library(lists)", (FOLDER / "library.pl").read_text(encoding="utf-8"))
    clauses: dict[Key, tuple[Clause, ...]] = {}
    for sentence in read_sentences(source, Syntax()):
        assert isinstance(sentence, Sentence), sentence
        term = sentence.term
        head, body = term.args if is_a(term, ":-", 2) else (term, "true")
        assert is_goal(head)
        clauses[key_of(head)] = (*clauses.get(key_of(head), ()), Clause(head, body, sentence.span, term))
    return clauses


def _once(goal: Term) -> Term:
    return make("->", make("call", goal), "true")


def _all_solutions(template: Term, goal: Term, result: Term, ordered: bool) -> Term:
    bound, inner = [template], goal
    while is_a(inner, "^", 2):
        bound.append(inner.args[0])
        inner = inner.args[1]
    if not set(variables(inner)) <= set(variables(*bound)):
        return make(COLLECT, inner, make("-", make("-", result, inner), template))
    found = Var("Found")
    finish = make("sort" if ordered else "=", found, result)
    return conjoin([make("findall", template, inner, found), make("\\==", found, NIL), finish])


def _delayed(watched: Term, goal: Term) -> Term:
    return make(LATER, make(";", goal, make("\\==", watched, watched)))


def _phrase(body: Term, start: Term, end: Term = NIL) -> Term | None:
    try:
        return None if isinstance(body, Var) else make("call", translate_body(body, start, end))
    except Malformed:
        return "$error"


_REWRITES: Mapping[tuple[str, int], Callable[..., Term | None]] = {
    ("|", 2): lambda left, right: make(";", left, right),
    ("\\=", 2): lambda left, right: make("\\+", make("=", left, right)),
    ("not", 1): lambda goal: make("\\+", goal),
    ("once", 1): _once,
    ("ignore", 1): lambda goal: make(";", _once(goal), "true"),
    ("forall", 2): lambda each, test: make("\\+", conjoin([make("call", each), make("\\+", test)])),
    ("^", 2): lambda _, goal: make("call", goal),
    ("$", 1): lambda goal: make(ASIDE, goal),
    ("time", 1): lambda goal: make("call", goal),
    ("phrase", 2): _phrase,
    ("phrase", 3): _phrase,
    ("bagof", 3): lambda template, goal, result: _all_solutions(template, goal, result, False),
    ("setof", 3): lambda template, goal, result: _all_solutions(template, goal, result, True),
    ("findall", 4): lambda template, goal, result, tail: make(
        COLLECT, goal, make("-", make("-", result, tail), template)
    ),
    ("aggregate_all", 3): lambda spec, goal, result: make(COLLECT, goal, make("-", result, spec)),
    ("assertion", 1): lambda goal: make(ASIDE, make("\\+", make("\\+", goal))),
    ("freeze", 2): _delayed,
    ("when", 2): _delayed,
    ("catch", 3): lambda goal, ball, recovery: make(
        ASIDE, make(";", make("call", goal), conjoin([make(COLLECT, "true", ball), make("call", recovery)]))
    ),
    ("with_output_to", 2): lambda sink, goal: make(ASIDE, conjoin([_once(goal), make(COLLECT, "true", sink)])),
}


class Resolver:
    """Gives each goal of one program its meaning."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._made: dict[Key, tuple[Clause, ...]] = {}
        self._walkers: dict[Term, str] = {}
        self._numbered = [Var(f"V{index}") for index in range(64)]
        self._own = {*program.constraints, *program.clauses, *program.dynamic, *program.unseen} - PROTECTED

    def is_meta(self, key: Key) -> bool:
        """Whether `simplify` may rewrite a goal of this predicate."""
        if key in self._own:
            return False
        name, arity = key
        return key in _REWRITES or name in _LIST_WALKERS or (name in ("call", ">>", ":", "apply") and arity > 1)

    def simplify(self, goal: Term) -> Term:
        """An equivalent goal whose outermost predicate is no meta-call, if there is one."""
        while isinstance(goal, Struct) and self.is_meta(key_of(goal)):
            simpler = self._rewrite(goal)
            if simpler is None:
                break
            goal = simpler
        if self.program.has_dicts and isinstance(goal, Struct) and key_of(goal) not in CONTROL:
            return _without_dots(goal)
        return goal

    def meaning(self, goal: Term) -> Meaning:
        """What a simplified goal is."""
        if not is_goal(goal):
            return Meaning.WILD if isinstance(goal, Var) else Meaning.BUILTIN
        key, program = key_of(goal), self.program
        if key in CONTROL:
            return Meaning.CONTROL
        if key in program.constraints:
            return Meaning.CONSTRAINT
        if key in self._own and key not in program.unseen:
            return Meaning.CLAUSES
        if key in BUILTINS and key not in self._own:
            calls_out = BUILTINS[key].role is Role.WILD or _calls_a_goal(goal)
            calls_out |= program.has_print_hooks and key.name in _PRINTERS
            return Meaning.WILD if calls_out else Meaning.BUILTIN
        if key not in self._own and (key in self._made or key in library()):
            return Meaning.CLAUSES
        return Meaning.WILD if self.is_meta(key) or self._may_call_back(goal) else Meaning.UNSEEN

    def builtin(self, goal: Term) -> Builtin:
        return BUILTINS[key_of(goal) if is_goal(goal) else Key("$error", 0)]

    def clauses(self, key: Key) -> tuple[Clause, ...]:
        if key in self._own:
            return self.program.clauses.get(key, ())
        return self._made.get(key) or library()[key]

    def leaves(self, goal: Term) -> Iterator[tuple[Term, Meaning]]:
        """The goals that a goal can call directly, left to right, whatever control stands between them."""
        pending = [goal]
        while pending:
            goal = self.simplify(pending.pop())
            meaning = self.meaning(goal)
            if meaning is not Meaning.CONTROL:
                yield goal, meaning
            elif isinstance(goal, Struct):
                pending.extend(goal.args[index] for index in reversed(CONTROL[key_of(goal)]))

    def _may_call_back(self, goal: Goal) -> bool:
        """Whether an unseen predicate is handed something that it could call, or has visible clauses that post."""
        program = self.program
        bodies = [clause.body for clause in program.clauses.get(key_of(goal), ())]
        names = {key.name for key in (*program.constraints, *program.clauses)}
        return any(is_goal(term) and key_of(term).name in names for term in subterms(*args_of(goal), *bodies))

    def _rewrite(self, goal: Struct) -> Term | None:
        name, args = goal.name, goal.args
        if (name, len(args)) in _REWRITES:
            return _REWRITES[name, len(args)](*args)
        if name == ":" and len(args) == 2:
            return self._unqualify(*args)
        if name == "call":
            return make("call", extend(args[0], *args[1:])) if is_goal(args[0]) else None
        if name == "apply":
            extra, tail = split_list(args[1])
            return make("call", args[0], *extra) if len(args) == 2 and tail == NIL else None
        if name == ">>":
            return _apply_lambda(args[0], args[1], args[2:])
        if len(args) in _LIST_WALKERS.get(name, ()) and is_goal(args[0]):
            return self._walk_lists(name, args[0], args[1:])
        return None

    def _unqualify(self, module: Term, goal: Term) -> Term | None:
        if module in self.program.modules:
            return goal
        if is_goal(goal) and module in (*_LIBRARY_MODULES, "user") and key_of(goal) not in self._own:
            key = key_of(goal)
            return goal if key in BUILTINS or key in library() or (module != "user" and self.is_meta(key)) else None
        return None

    def _walk_lists(self, name: str, closure: Goal, args: tuple[Term, ...]) -> Term | None:
        """`maplist` and its kin, as a predicate made for this closure."""
        lists = [split_list(arg) for arg in args]
        if name == "maplist" and lists[0][1] == NIL and len(lists[0][0]) <= 16:
            rows = [[item, *[Var() for _ in args[1:]]] for item in lists[0][0]]
            if len(args) == 1 or not rows:
                empty = [make("=", arg, NIL) for arg in args[1:]]
                return conjoin([*empty, *[make("call", closure, *row) for row in rows]])
        shared = variables(closure)
        if len(shared) > len(self._numbered):
            return None
        shape = make(name, substitute(closure, dict(zip(shared, self._numbered, strict=False))), len(args))
        if shape not in self._walkers:
            label = f"{name}({key_of(closure).name})"
            label += "'" * sum(key.name.rstrip("'") == label for key in self._made)
            self._walkers[shape] = label
            span = library()[Key("append", 3)][0].span
            made = [Clause(h, b, span, h) for h, b in _walker_clauses(name, label, closure, shared, len(args))]
            self._made[Key(label, len(shared) + len(args))] = tuple(made)
        return make(self._walkers[shape], *shared, *args)


def _walker_clauses(name: str, label: str, closure: Goal, shared: list[Var], count: int) -> list[tuple[Goal, Term]]:
    carried = 2 * (name == "foldl")
    items, rests = [Var("X") for _ in range(count - carried)], [Var("Xs") for _ in range(count - carried)]
    cells = [make_list([item], rest) for item, rest in zip(items, rests, strict=True)]
    before, between, after = Var("S0"), Var("S1"), Var("S")
    done = make(label, *shared, *[NIL] * len(items), *[after] * carried)
    if name in ("include", "exclude"):
        keep, drop = make("=", after, make_list(items[:1], rests[1])), make("=", after, rests[1])
        yes, no = (keep, drop) if name == "include" else (drop, keep)
        head, step = (
            make(label, *shared, cells[0], after),
            make(";", make("->", make("call", closure, items[0]), yes), no),
        )
    else:
        head = make(label, *shared, *cells, *[before, after][:carried])
        step = make("call", closure, *items, *[before, between][:carried])
    return [(done, "true"), (head, conjoin([step, make(label, *shared, *rests, *[between, after][:carried])]))]


def _apply_lambda(parameters: Term, body: Term, args: tuple[Term, ...]) -> Term | None:
    free: list[Var] = []
    if is_a(parameters, "/", 2):
        free, parameters = variables(parameters.args[0]), parameters.args[1]
    formals, tail = split_list(parameters)
    if tail != NIL or len(formals) > len(args):
        return None
    copies = fresh_copies(var for var in variables(parameters, body) if var not in free)
    passing = [make("=", substitute(formal, copies), arg) for formal, arg in zip(formals, args, strict=False)]
    copying = make(COPY, make_list(list(copies)), make_list(list(copies.values())))
    return conjoin([copying, *passing, make("call", substitute(body, copies), *args[len(formals) :])])


def _without_dots(goal: Struct) -> Term:
    """`X = D.key` is `.(D, key, V), X = V`."""
    lookups: list[Term] = []

    def replace(term: Term) -> Term:
        if not isinstance(term, Struct) or not any(is_a(part, ".", 2) for part in subterms(term)):
            return term
        args = [replace(arg) for arg in term.args]
        if not is_a(term, ".", 2):
            return Struct(term.name, tuple(args))
        lookups.append(make(".", *args, value := Var("Value")))
        return value

    replaced = replace(goal)
    return conjoin([*lookups, replaced])


def _calls_a_goal(goal: Goal) -> bool:
    """`format/2` can, by a directive, and so can a function on a dict."""
    args = args_of(goal)
    if is_a(goal, ".", 3):
        return not isinstance(args[1], str | int)
    return key_of(goal).name in ("format", "debug") and may_call_a_goal(args[len(args) == 3])
