"""Holds the provers of loops against runs that end late: `python -m late_endings FIRST_SEED COUNT`, in `tests`.

Each program ends late, and gets a few random changes, after which it may loop. The provers are shown only the start
of its run. If the kernel takes a certificate, a far longer run on the machine must not end.
"""

import random
import re
import sys
from collections import Counter

from support import far_budget, program_of, term

from chr2devil.errors import InputError
from chr2devil.ir.callgraph import CallGraph
from chr2devil.kernel.check import check
from chr2devil.kernel.claims import Loops
from chr2devil.kernel.rejection import Rejected
from chr2devil.limits import allow_deep_terms
from chr2devil.search.nontermination.lassos import LassoSearch
from chr2devil.search.nontermination.proofs import LoopProver
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.smt.solver import Solver
from chr2devil.syntax.terms import Key, flatten

LIBRARY = {
    "gt": "gt(s(_), 0).\ngt(s(X), s(Y)) :- gt(X, Y).",
    "add": "add(0, Y, Y).\nadd(s(X), Y, s(Z)) :- add(X, Y, Z).",
    "twice": "twice(0, 0).\ntwice(s(X), s(s(Y))) :- twice(X, Y).",
    "times": "times(0, _, 0).\ntimes(s(X), Y, Z) :- times(X, Y, W), add(Y, W, Z).",
    "nat": "nat(0).\nnat(s(X)) :- nat(X).",
    "size": "size([], 0).\nsize([_|T], N) :- size(T, M), N is M + 1.",
    "has": "has(X, [X|_]).\nhas(X, [_|T]) :- has(X, T).",
    "copies": "copies(0, _, []).\ncopies(s(N), X, [X|T]) :- copies(N, X, T).",
}
# `BIG` is a large numeral, and `TOP` a large integer.
PROGRAMS = [
    "go :- f(BIG, 0).\nf(X, Y) :- gt(X, Y), add(X, s(0), A), f(A, s(s(Y))).",
    "go :- f(0, BIG).\nf(X, Y) :- twice(X, A), gt(Y, A), f(s(X), s(Y)).",
    "go :- f(0, BIG).\nf(X, Y) :- times(X, s(s(0)), A), gt(Y, A), f(s(X), s(Y)).",
    "go :- f(0, BIG).\nf(X, Y) :- \\+ gt(X, Y), f(s(s(X)), s(Y)).",
    "go :- p(0, 0, BIG).\np(0, Y, s(Z)) :- p(s(Y), s(Y), Z).\np(s(X), Y, Z) :- p(X, Y, Z).",
    "go :- p(0, 0, BIG).\np(X, _, X) :- !.\np(0, Y, Z) :- p(s(Y), s(Y), Z).\np(s(X), Y, Z) :- p(X, Y, Z).",
    "go :- f([], 0).\nf(L, N) :- length(L, K), K < TOP, M is N + 1, f([N|L], M).",
    "go :- f([], 0).\nf(L, N) :- size(L, K), K + N < TOP, M is N + 1, f([a|L], M).",
    "go :- f([], 0).\nf(L, N) :- \\+ has(TOP, L), M is N + 1, f([N|L], M).",
    "go :- f([a], 0).\nf(L, N) :- \\+ has(b, L), M is N + 1, ( M > TOP -> f([b|L], M) ; f([a|L], M) ).",
    "go :- f(0, _).\nf(N, X) :- copies(N, X, L), ( N = BIG -> X = b ; true ), \\+ has(f(_), [X|L]), f(s(N), X).",
    "go :- f(0, X, [X]).\nf(N, X, L) :- var(X), copies(N, X, K), ( N = BIG -> L = [b|_] ; true ), f(s(N), X, [X|K]).",
    "go :- nat(X), gt(X, BIG), !.",
    "go :- nat(X), ( gt(X, BIG) -> throw(done) ; true ).",
    "go :- size(_, N), M is TOP - N, _ is 1 // M.",
    "go :- once(( size(L, N), N > TOP )), has(a, L).",
    "go :- g(_, N), N > TOP.\ng([], 0).\ng([_|T], N) :- g(T, M), N is M + 1, ( N > TOP -> ! ; true ).",
    ":- dynamic n/1.\nn(0).\ngo :- repeat, retract(n(N)), M is N + 1, assertz(n(M)), M > TOP, !.",
    ":- dynamic n/1.\ngo :- f(0).\nf(N) :- asserta(n(N)), \\+ n(TOP), M is N + 1, f(M).",
    "go :- nb_setval(k, 0), repeat, nb_getval(k, N), M is N + 1, nb_setval(k, M), M > TOP, !.",
    "go :- catch(f(0), up, true).\nf(N) :- catch(( N > TOP -> throw(up) ; throw(on) ), on, true), M is N + 1, f(M).",
    "go :- dif(X, TOP), f(X, 0).\nf(X, N) :- \\+ \\+ X = N, M is N + 1, f(X, M).",
    ":- chr_constraint w/1, c/2.\ngo :- w(X), c(0, X).\nw(a) <=> fail.\n"
    "c(N, X) ==> ( N > TOP -> X = a ; true ), M is N + 1, c(M, X).",
    ":- chr_constraint w/1, c/3.\ngo :- c(0, X, [X]).\nw(L) <=> ground(L) | fail.\n"
    "c(N, X, L) <=> w(L), ( N > TOP -> X = a ; true ), M is N + 1, c(M, X, [N|L]).",
    ":- chr_constraint k/1.\ngo :- f(0).\nf(N) :- k(N), \\+ find_chr_constraint(k(TOP)), M is N + 1, f(M).",
    ":- chr_constraint k/1, c/1.\ngo :- c(0).\nk(X), c(Y) ==> Y - X > TOP | fail.\nc(N) <=> k(N), M is N + 1, c(M).",
]
CHANGES = [
    (r"s\((\w+)\)", r"\1"),
    (r"\b([XYZA])\b(?=[,)])", r"s(\1)"),
    (r"\bX\b", "Y"),
    (r"\bY\b", "X"),
    (r"\b[XY]\b", "_"),
    (r"\b0\b", "s(0)"),
    (r"\+ 1", "+ 2"),
    (r"\), ", "), !, "),
    (r", !", ""),
    (r" > ", " =:= "),
    (r"\\\+ ", ""),
]
SHORT, LONG = 400, 40_000


def program_text(seed):
    pick = random.Random(seed)
    text = PROGRAMS[seed % len(PROGRAMS)]
    for name in reversed(LIBRARY):
        text += f"\n{LIBRARY[name]}" if f"{name}(" in text else ""
    for old, new in pick.choices(CHANGES, k=pick.choice([0, 1, 1, 2])):
        if places := list(re.finditer(old, text)):
            place = pick.choice(places)
            text = text[: place.start()] + place.expand(new) + text[place.end() :]
    depth = pick.randrange(25, 45)
    return text.replace("BIG", f"{'s(' * depth}0{')' * depth}").replace("TOP", str(pick.randrange(40, 90))) + "\n"


def outcome(seed):
    """`wrong` if a loop is proved of a query that ends."""
    try:
        program = program_of(program_text(seed))
    except InputError:
        return "unreadable"
    solver, query = Solver(far_budget(trial_steps=SHORT, long_trial_steps=SHORT)), term("go, a = b")
    lassos = LassoSearch(CompiledProgram(program, solver.limits), solver)
    end, run = lassos.trial(program.lower(query), SHORT)
    if end is not End.RUNNING:
        return "short"
    certificate = LoopProver(CallGraph(program), lassos).prove(tuple(flatten(query, ",")), run)
    solver.close()
    if certificate is None:
        return "unproved"
    try:
        check(program, Loops((Key("go", 0),)), certificate, far_budget())
    except Rejected:
        return "rejected"
    return "proved" if lassos.trial(program.lower(query), LONG)[0] is End.RUNNING else "wrong"


if __name__ == "__main__":
    allow_deep_terms()
    first, count = map(int, sys.argv[1:3])
    outcomes = Counter()
    for seed in range(first, first + count):
        outcomes[found := outcome(seed)] += 1
        if found in ("wrong", "rejected"):
            print(f"{found}: seed {seed}\n{program_text(seed)}", flush=True)
    print(dict(outcomes))
    sys.exit(bool(outcomes["wrong"]))
