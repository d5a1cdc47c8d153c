"""The CHR compiler: what it refuses, and where the code that it writes differs from the rules, by real runs."""

import json
from itertools import permutations
from pathlib import Path

import pytest
from support import HEADER, checked, far_budget, outlasts, program_of, swipl, term, write

from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.queries import QueryClass
from chr2devil.limits import Limits
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.concrete.backtracking import End
from chr2devil.semantics.concrete.machine import Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram

OFF = ":- chr_option(debug, off).\n"
LIST = ":- chr_type list(T) ---> [] ; [T|list(T)].\n"
UNLOCKED = ":- chr_option(check_guard_bindings, off).\n"
PLAIN = ":- chr_constraint c/0.\nc <=> true.\n"

# Each program, and a part of the warning that says why SWI-Prolog refuses it.
REFUSED = {
    "a misspelt option": (":- chr_option(optimise, full).\n" + PLAIN, "spelt `optimize`"),
    "a wrong value": (":- chr_option(optimize, on).\n" + PLAIN, "and not `on`"),
    "an option that is a variable": (":- chr_option(debug, _).\n" + PLAIN, "cannot be a variable"),
    "a malformed type option": (":- chr_option(type_definition, t).\n" + PLAIN, "needs `type("),
    "an undefined type": (":- chr_constraint c(+integer).", "is `int`"),
    "a list type that is not defined": (":- chr_constraint c(+list(int)).", "`list(int)` is neither"),
    "an alias of an undefined type": (":- chr_type a == b.\n:- chr_constraint c(+a).", "`b` is neither"),
    "an undefined type of an option": (
        ":- chr_constraint c/1.\n:- chr_option(type_declaration, c(foo)).",
        "`foo` is neither",
    ),
    "an undefined type that a head reaches": (LIST + ":- chr_constraint c(+list(foo)).\nc([a]) <=> true.", "`foo` is"),
    "a variable in a declared type": (LIST + ":- chr_constraint c(+list(_)).", "variable in a type"),
    "a type defined twice": (":- chr_type t ---> a.\n:- chr_type t ---> b.\n" + PLAIN, "defined twice"),
    "a type that is an alias too": (":- chr_type t ---> a.\n:- chr_type t == int.\n" + PLAIN, "defined twice"),
    "two aliases": (":- chr_type t == int.\n:- chr_type t == float.\n" + PLAIN, "defined twice"),
    "a cycle of aliases": (":- chr_type a == b.\n:- chr_type b == a.\n" + PLAIN, "alias of itself"),
    "an alias of a variable": (":- chr_type t(T) == T.\n" + PLAIN, "alias of a variable"),
    "a head outside a built-in type": (":- chr_constraint c(+natural).\nc(-1) <=> true.", "`-1` is not of"),
    "a head outside a defined type": (LIST + ":- chr_constraint c(?list(int)).\nc([a|_]) <=> true.", "`a` is not"),
    "a head outside an enumeration": (":- chr_constraint c(+chr_enum([a])).\nc(b) <=> true.", "`b` is not of"),
    "a head of a type with no values": (":- chr_type t.\n:- chr_constraint c(+t).\nc(a) <=> true.", "`a` is not of"),
    "an expression for an integer": (":- chr_constraint c(+int).\nc(N) <=> N > 0 | c(N - 1).", "is not of"),
    "an integer for a float": (":- chr_constraint c(+float).\nc(_) <=> c(1).", "`1` is not of"),
    "a variable of two built-in types": (":- chr_constraint c(+int), d(+float).\nc(X) <=> d(X).", "both the types"),
    "a variable of two defined types": (
        LIST + ":- chr_constraint c(+list(int)), d(+list(any)).\nc(X) <=> d(X).",
        "both the types",
    ),
    "a constraint named as a built-in": (":- chr_constraint numbervars/3.", "built in"),
    "a constraint named as a built-in with no record": (":- chr_constraint op/3.", "built in"),
    "a compound with no arguments": (":- chr_constraint c/1.\nc(_) <=> writeln(f()).", "`f()` apart"),
    "an undefined type of no constraint": (":- chr_option(type_declaration, z(foo)).\n" + PLAIN, "`foo` is neither"),
    "a mark that is an atom": (":- chr_constraint c/0.\nc # a <=> true pragma passive(a).", "by a variable"),
    "a mark that is a compound": (":- chr_constraint c/0.\nc # f(a) <=> true.", "cannot mark"),
    "a mark of no head": (":- chr_constraint c/0.\nc <=> true pragma mpassive([_]).", "no head is marked"),
    "an unknown pragma": (":- chr_constraint c/0.\nc <=> true pragma line_number(3).", "no pragma"),
    "a history of a simplification": (":- chr_constraint c/0.\nc <=> true pragma history(h, []).", "propagation"),
    "a history with no name": (":- chr_constraint c/0.\nc ==> nl pragma history(1, []).", "needs a name"),
    "two histories": (":- chr_constraint c/0.\nc ==> nl pragma history(g, []), history(h, []).", "only one"),
    "a history of two lengths": (
        ":- chr_constraint c/0.\nc ==> nl pragma history(h, []).\nc # I ==> nl pragma history(h, [I]).",
        "share a history",
    ),
    "a shared history of a head": (
        ":- chr_constraint c/0.\nc # I ==> nl pragma history(h, [I]).\nc # I ==> nl, nl pragma history(h, [I]).",
        "share a history",
    ),
}
ACCEPTED = {
    "nested built-in types": ":- chr_constraint c(+natural), d(+number), e(?dense_int).\nc(X) <=> d(X), e(X).",
    "a built-in and a defined type": LIST + ":- chr_constraint c(+int), d(+list(int)).\nc(X) <=> d(X).",
    "an alias and its meaning": LIST
    + ":- chr_type l == list(int).\n:- chr_constraint c(+l), d(+list(int)).\nc(X) <=> d(X).",
    "an undefined type that nothing reaches": LIST + ":- chr_constraint c(+list(foo)).\nc([X|_]) <=> c([X]).",
    "an unused alias of nothing": ":- chr_type a == b.\n" + PLAIN,
    "a recursive alias": LIST + ":- chr_type a == list(a).\n:- chr_constraint c(+a).\nc([[]]) <=> true.",
    "a wrong type in a branch": ":- chr_constraint c(+int).\nc(_) <=> ( true ; c(a) ).",
    "a wrong type after a variable goal": ":- chr_constraint c(+int), d/1.\nd(G) <=> G, c(a).",
    "a type that is defined later": ":- chr_constraint c(+t).\nc(f(1)) <=> true.\n:- chr_type t ---> f(int) ; 0.",
    "the old style": (
        ":- chr_constraint c/1.\n:- chr_option(mode, c(+)).\n:- chr_option(type_declaration, c(t))."
        "\n:- chr_option(type_definition, type(t, [a, b])).\nc(a) <=> c(b)."
    ),
    "a constraint named as a library predicate": ":- chr_constraint succ/2, numbervars/1.",
    "a head named by its number": ":- chr_constraint c/0.\nc, c <=> true pragma passive(1), already_in_heads.",
    "a shared history": (
        ":- chr_constraint c/0.\nc ==> nl pragma history(h, []).\nc ==> nl, nl pragma history(h, [])."
    ),
    **{
        f"the option {option}": f":- chr_option({option}).\n{PLAIN}"
        for option in (
            "check_guard_bindings, error",
            "check_unnecessary_active, simplification",
            "declare_stored_constraints, on",
            "line_numbers, on",
            "observation, off",
            "optimize, off",
            "stored, c/0",
            "toplevel_show_store, off",
            "verbosity, off",
        )
    },
}

# As written, each ends on the query; as compiled under `debug off`, it runs for ever.
MISCOMPILED = {
    "not identical, so not equal": (
        ":- chr_constraint c/1.\ngo <=> c(0.0).\nc(X) <=> X == 0 | true.\nc(X) <=> X =\\= 0 | c(a).",
        "only for integers",
    ),
    "a float that is taken for an integer": (
        ":- chr_constraint c/1.\ngo <=> c(1).\nc(X) <=> X == 0 | true.\nc(0.0) <=> true.\nc(_) <=> c(0.0).",
        "only for integers",
    ),
    "a comparison with itself": (":- chr_constraint c/1.\ngo <=> c(1).\nc(X) <=> X =:= X | c(a).", "only for integers"),
    "a disjunction that covers the numbers": (
        ":- chr_constraint c/1.\ngo <=> c(1).\nc(X) <=> ( X > 0 ; X =< 0 ) | c(a).",
        "only for integers",
    ),
    "an if-then-else in the guard": (
        ":- chr_constraint c(+int).\ngo <=> c(1).\nc(X) <=> ( X =< 0 -> fail ; true ) | Y is X - 1, c(Y).",
        "if-then-else",
    ),
    "an if-then-else in an earlier guard": (
        ":- chr_constraint c(+int).\ngo <=> c(-1).\nc(X) <=> ( X < 0 -> fail ; X < 1 ) | true."
        "\nc(X) <=> X >= 1 | Y is X - 1, c(Y).",
        "if-then-else",
    ),
    "a passive rule that may fail only by the same goal": (
        ":- chr_constraint c(+int), d/0.\ngo <=> c(0), d.\nc(X), d # passive <=> \\+ p(X) | true."
        "\nc(X), d <=> p(X) | c(0), d.\np(1).",
        "not yet tried",
    ),
    "a match that follows from a type": (
        ":- chr_type t ---> a ; b.\n:- chr_constraint c(+t), d/0.\ngo <=> c(a).\nc(_) ==> d.\nc(a) <=> true."
        "\nd, c(b) <=> c(a).",
        "not yet tried",
    ),
    "a match that follows from an earlier guard": (
        ":- chr_constraint c(+), d/0.\ngo <=> c(a).\nc(X) <=> X \\== a, X \\== b | true.\nc(_) ==> d.\nc(a) <=> true."
        "\nd, c(b) <=> c(a).",
        "not yet tried",
    ),
    "an output that was bound": (
        ":- chr_constraint c(-), d/0.\ngo <=> c(_), d.\nd, c(X) <=> var(X) | c(Y), Y = 1, d.",
        "in the meantime",
    ),
    "a variable that is bound outside its type": (
        ":- chr_constraint c(?natural), d(+int).\ngo <=> d(1).\nd(N) <=> c(X), X = N."
        "\nc(X) <=> ground(X), integer(X), X >= 0 | Y is X - 1, d(Y).",
        "in the meantime",
    ),
    "a variable that could be unified": (
        UNLOCKED + ":- chr_constraint c/1, d/1.\ngo <=> c(_).\nc(X) <=> X \\= 1 | true.\nc(X) <=> X == 1 | d(X)."
        "\nd(X) <=> var(X) | c(X).",
        "can be unified",
    ),
    "a guard that binds before a test is trusted": (
        UNLOCKED + ":- chr_constraint c/1.\ngo <=> c(_).\nc(X) <=> nonvar(X) | true.\nc(X) ==> X = 1 | nl."
        "\nc(X) <=> var(X) | c(_).",
        "not yet tried",
    ),
    "a binding between two tests": ("go <=> var(X), X = 1, var(X) | go.", "in the meantime"),
    "a binding between tests of two aliases": ("go <=> X = Y, var(X), Y = 1, var(Y) | go.", "in the meantime"),
    "a test and a binding in one branch": ("go <=> ( var(X), X = 1 ; fail ), var(X) | go.", "in the meantime"),
    "a goal that tests and binds": ("go <=> var(X), once(( var(X), X = 1 )), var(X) | go.", "in the meantime"),
    "a binding between two calls": ("go <=> free(X), X = 1, free(X) | go.\nfree(X) :- var(X).", "in the meantime"),
    "a binding between calls on two aliases": (
        "go <=> X = Y, free(X), Y = 1, free(Y) | go.\nfree(X) :- var(X).",
        "in the meantime",
    ),
    "a binding between two orderings": ("go <=> X @< 0, X = 1, X @< 0 | go.", "in the meantime"),
    "a call that binds, twice": ("go <=> take(X), take(X) | go.\ntake(X) :- var(X), X = 1.", "in the meantime"),
    "a call that binds a head, twice": (
        UNLOCKED + ":- chr_constraint c/1.\ngo <=> c(_).\nc(X) <=> take(X), take(X) | go.\ntake(X) :- var(X), X = 1.",
        "in the meantime",
    ),
    "an integer that is no float": (
        ":- chr_constraint c(+int).\ngo <=> c(2).\nc(X) <=> X is 2.0 | true.\nc(X) <=> X =\\= 2.0, X =:= 2 | c(X).",
        "only for integers",
    ),
    "an expression before is": (
        ":- chr_constraint c(+int).\ngo <=> c(2).\nc(X) <=> X + 0 =:= 2, X + 0 is 2 | c(X).",
        "only for integers",
    ),
    "an expression that is not identical to its value": (
        ":- chr_constraint c(+int).\ngo <=> c(2).\nc(X) <=> X + 0 \\== 2, X + 0 =\\= 2 | ( X =:= 2 -> c(X) ; true ).",
        "only for integers",
    ),
    "a float that equals two integers": (
        f":- chr_constraint c(+int).\ngo <=> c({2**53 + 1})."
        f"\nc(X) <=> X =< {2**53}.0, X =< {2**53} | ( X =< {2**53} -> true ; c(X) ).",
        "only for integers",
    ),
    "a constructor named as a type": (
        ":- chr_type t ---> int ; bool.\n:- chr_constraint c(+t).\ngo <=> c(int).\nc(bool) <=> true."
        "\nc(X) <=> integer(X) | c(int).",
        "constructor",
    ),
    "a constraint that is stored too late to wake": (
        ":- chr_constraint c/1.\ngo <=> c(_).\nc(X) <=> nonvar(X) | true.\nc(X) ==> X = 1.\nc(X) <=> var(X) | c(_).",
        "not yet tried",
    ),
    "a rule that a passive one hides": (
        ":- chr_constraint c(+).\ngo <=> c(b).\nc(a) # passive <=> true.\nc(a) <=> true.\nc(_) <=> c(a).",
        "not yet tried",
    ),
    "duplicate removal that a passive rule hides": (
        "go # passive, go # passive <=> true.\ngo \\ go <=> true.\ngo ==> go.",
        "no measure",
    ),
}
# Each runs for ever on `go`, for a reason that the text does not show.
SURPRISING = {
    "no cut after a removal": ":- chr_option(late_allocation, on).\n:- chr_constraint c/0.\ngo <=> c, fail."
    "\nc <=> true.\nc <=> c.",
    "the first of two modes": ":- chr_constraint c(+).\n:- chr_option(mode, c(?)).\ngo <=> c(a).\nc(a) <=> c(_).",
    "an abbreviation of passive": "go # pass <=> go.",
    "a head made passive by its number": "go <=> true pragma passive(0).\ngo <=> go.",
    "a mark that is used as a value": "go # I <=> integer(I) | go.",
    "a clause with an unknown function": "go <=> p(1).\np(0) :- !, _ is foo + 1.\np(_) :- p(0).",
    "a clause that optimise refuses": (
        ":- set_prolog_flag(optimise, true).\ngo <=> p(1).\np(0) :- !, ( X = 1 ; _ is X ).\np(_) :- p(0)."
    ),
    "a variable before a semicolon": (
        ":- chr_constraint c/1.\ngo <=> c(true).\nc(G) <=> G == true | ( G ; true ).\nc(G) <=> G == true | c(G)."
    ),
    **{
        f"the rule `{rule}`": f":- chr_constraint c/0.\ngo <=> ( c -> true ; go ).\n{rule}.\nc <=> true."
        for rule in (
            "c <=> !, fail | true",
            "c ==> ( atom(a) -> ! ; true ), atom(1) | true",
            "c <=> ( atom(a) -> fail ), true ; true",
            "c <=> ( fail ; atom(a) *-> fail ) ; true",
            "c <=> maplist([X]>>(X > 0, !), [1]), fail | true",
        )
    },
    **{
        f"a unification that is lost in `{right}`": f"{OFF}:- chr_constraint c(+, {mode}).\ngo <=> c(f(a), a)."
        f"\nc(X, Y) <=> {right}, atom(Y), X \\== Y, go."
        for mode, right in (
            ("+", "X = f(Y), Y = g(_) | true"),
            ("?", "X = f(Y), ( true -> Y = g(_) ; fail )"),
        )
    },
    "its own when/2": ":- chr_constraint c(+int).\ngo <=> c(1).\nwhen(A, B) :- when(A, B).",
    "a name that the compiler makes": ":- chr_constraint c/1.\ngo <=> c(_).\nattach_c___1(A, B) :- attach_c___1(A, B).",
    "its own attach_increment/2": (
        ":- chr_constraint c/1.\ngo <=> c(X), X = f(_).\nc(1) <=> true."
        "\nattach_increment(A, B) :- attach_increment(A, B)."
    ),
    "its own append/3": (
        OFF + ":- chr_constraint c(?int).\ngo <=> c(X), c(Y), X = Y.\nc(1) <=> true."
        "\nappend(A, B, C) :- append(A, B, C)."
    ),
    "a variable that is cut off": (
        ":- chr_constraint c/1.\ngo <=> c(_).\nc(X) \\ c(X) <=> true.\nc(X) ==> del_attr(X, user), c(X)."
    ),
    "a store that is emptied": (
        "go \\ go <=> true.\ngo ==> b_setval('$chr_store_global_list_user____go___0', []), go."
    ),
    "a copy in an error": (
        ":- chr_constraint d/1, t/0.\ngo <=> freeze(X, t), d(X), t."
        "\nd(X), t <=> catch(atom_length(f(X), _), error(type_error(_, f(Y)), _), true), d(X), Y = 1."
    ),
}
# These keep their proofs under `debug off`.
UNHARMED = {
    "complementary guards": ":- chr_constraint c(+int).\nc(N) <=> N =< 0 | true.\nc(N) <=> N > 0 | M is N - 1, c(M).",
    "identity on integers": ":- chr_constraint c(+int).\nc(N) <=> N == 0 | true.\nc(N) <=> N > 0 | M is N - 1, c(M).",
    "a list of numbers": (
        LIST + ":- chr_constraint s(+list(number), -number).\ns([], S) <=> S = 0."
        "\ns([X|Xs], S) <=> X > 0 | s(Xs, T), S is T + X."
    ),
    "a greatest common divisor": (
        ":- chr_constraint g(+natural).\ng(0) <=> true.\ng(N) \\ g(M) <=> N > 0, N =< M | K is M - N, g(K)."
    ),
    "one predicate on different variables": (
        ":- chr_constraint c(+int).\nc(N) <=> N > 0, e(X, Y), e(Y, X) | M is N - 1, c(M).\ne(a, a)."
    ),
    "a test by is on integers": ":- chr_constraint c(+int).\nc(N) <=> N > 0, 0 is N mod 2 | M is N - 2, c(M).",
    "a large float as a bound": ":- chr_constraint c(+int).\nc(N) <=> N > 0, N < 1.0e20 | M is N - 1, c(M).",
    "a rule that only fails, after a passive one": (
        ":- chr_constraint c(+int, +int).\nc(X, Y), c(X, Z) # passive <=> Y \\= Z | false."
        "\nc(Y, X), c(Z, X) # passive <=> Y \\= Z | false."
    ),
    "a passive rule on other terms": (
        ":- chr_constraint c(+), d(+).\nc(a), d(X) # passive <=> X == b | true.\nc(b), d(s(X)) <=> X \\== b | d(X)."
    ),
    "a passive rule that may fail by a goal of its own": (
        ":- chr_constraint c(+), d(+).\nc(X), d(L) # passive <=> X == a, select(X, L, _) | true."
        "\nc(X) \\ d(L) <=> X \\== a, select(X, L, M) | d(M)."
    ),
    "heads that share variables": ":- chr_constraint l/2.\nl(X, X) <=> true.\nl(X, Y), l(Y, X) <=> X = Y.",
    "an if-then-else with the analysis off": (
        ":- chr_option(guard_simplification, off).\n:- chr_constraint c(+int)."
        "\nc(X) <=> ( X =< 0 -> fail ; true ) | Y is X - 1, c(Y)."
    ),
    "an error that is only printed": ":- chr_constraint c/1.\nc(X) <=> catch(atom_length(X, _), E, writeln(E)).",
    "the usual append/3": (
        ":- chr_constraint c(?int).\nc(1) <=> true.\nappend([], L, L).\nappend([H|T], L, [H|R]) :- append(T, L, R)."
    ),
    "a type with no values": ":- chr_type t.\n:- chr_constraint c(?t).\nc(_) <=> true.",
    "cuts that reach no other rule": (
        ":- chr_constraint c/1.\nc(X) <=> p(X), ! | true.\nc(X) ==> once((p(X), !, p(X))) | p(X), !.\np(_) :- !."
    ),
}
# These loop as they are written. `debug off` leaves out the rule that keeps them going, or comes to an error first.
ENDED = {
    "a comparison before a partner": ":- chr_constraint c/1, d/0.\ngo <=> c(a), go.\nc(X), d <=> X > 0 | true.",
    "a negation before a partner": ":- chr_constraint c/1, d/0.\ngo <=> c(a), go.\nc(X), d <=> \\+ X > 0 | true.",
    "an evaluation before a partner": (
        ":- chr_constraint c/1, d/0.\ngo <=> c(1), go.\nc(X), d <=> Y is X - 1, Z is 1 // Y | c(Z)."
    ),
    "a comparison before a test": ":- chr_constraint c/2.\ngo <=> c(0, a), go.\nc(X, Y) <=> X == 1, Y > 0 | true.",
    "after a passive head": ":- chr_constraint a/0.\ngo <=> a.\na # passive <=> true.\na <=> a.",
    "after a passive partner": (
        ":- chr_constraint a/0, b/0, k/0.\ngo <=> a, b.\na, b # passive <=> true.\na, b ==> k.\nk <=> k."
    ),
    "after a rule that is not tried yet": (
        ":- chr_constraint a/0, b/0, c/0, k/0.\ngo <=> a, b.\nb ==> c.\na, b <=> true.\na, b, c ==> k.\nk <=> k."
    ),
    "after the same guard": (
        ":- chr_constraint a/1.\ngo <=> a(1).\na(X) # passive <=> p(X) | true.\na(X) <=> p(X) | a(X).\np(1)."
    ),
}


# These loop as they are written, and end in the order that SWI-Prolog takes.
REORDERED = {
    "a shared search for a partner": (
        ":- chr_constraint a/0, b/1.\ngo <=> b(2), b(1), a.\na, b(2) <=> spin.\na, b(X) <=> X < 2 | true."
    ),
    "a shared search in optimised code": (
        OFF
        + ":- chr_constraint a/0, b(+int).\ngo <=> b(2), b(1), a.\na, b(X) <=> X > 1 | spin.\na, b(X) <=> X < 2 | true."
    ),
    "a shared goal of two guards": (
        ":- chr_constraint c/0.\ngo <=> c.\nc <=> p(Y), Y == b | spin.\nc <=> p(Y), Y == a | true.\np(a).\np(b)."
    ),
    "partners on a variable that was bound": (
        ":- chr_constraint a/1, b/2.\ngo <=> b(X, 1), b(Y, 2), X = Y, a(X).\n"
        "a(X), b(X, N) <=> t(N).\nt(1).\nt(2) :- spin."
    ),
    "a chain of bindings in one unification": (
        ":- chr_constraint a/1, b/1.\ngo <=> \\+ ( a(X), b(Y), f(Y, X) = f(X, 1) ).\n"
        "a(X) <=> nonvar(X) | spin.\nb(X) <=> nonvar(X) | fail."
    ),
    "an older variable of dif/2": (
        ":- chr_constraint a/1.\ngo <=> \\+ ( nb_setval(n, 0), dif(Y, 3), a(X), X = Y, nb_getval(n, 1), spin ).\n"
        "a(X) <=> nb_getval(n, N), M is N + 1, nb_setval(n, M), X == 1 | true."
    ),
    "a list that a built-in binds cell by cell": (
        ":- chr_constraint a/2.\ngo <=> a(X, Y), numlist(1, 2, [X, Y]).\na(1, Y) <=> ( var(Y) -> true ; spin )."
    ),
    "a list and its length": (
        ":- chr_constraint a/2.\ngo <=> a(L, N), once(length(L, N)).\na([], N) <=> ( var(N) -> spin ; true )."
    ),
    "two unifications in a clause": (
        ":- chr_constraint d/2.\ngo <=> d(X, Y), c(X, Y).\nc(X, Y) :- X = a, Y = b.\nd(a, Y) <=> var(Y) | spin."
    ),
    "a head and a unification": (
        ":- chr_constraint d/2.\ngo <=> d(X, Y), c(X, Y).\nc(a, Y) :- Y = b.\nd(a, Y) <=> var(Y) | spin."
    ),
    "two unifications in an optimised rule": (
        OFF
        + ":- chr_constraint c/2, d/2.\ngo <=> d(X, Y), c(X, Y).\nc(X, Y) <=> X = a, Y = b.\nd(a, Y) <=> var(Y) | spin."
    ),
}


def with_entry(text):
    return f":- chr_constraint go/0.\n{text}"


def outcomes(folder, texts):
    """For each program, with a module in place of `user`: whether it loads, and whether `go` then runs on and on."""
    paths = [
        write(folder, f":- module(m{at}, []).\n{HEADER}{text.replace('user', f'm{at}')}\n", f"m{at}.pl")
        for at, text in enumerate(texts)
    ]
    result = swipl(f"outcomes({json.dumps(list(map(str, paths)))})", Path(__file__).with_name("compiler_oracle.pl"))
    rows = [tuple(word == "true" for word in line.split()) for line in result.stdout.splitlines()]
    assert len(rows) == len(texts), result.stderr
    return rows


def test_swipl_refuses_exactly_these(tmp_path):
    texts = {**{name: text for name, (text, _) in REFUSED.items()}, **ACCEPTED}
    loaded = {name: loads for name, (loads, _) in zip(texts, outcomes(tmp_path, [*texts.values()]), strict=True)}
    assert loaded == {name: name in ACCEPTED for name in texts}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_is_explained(name):
    text, reason = REFUSED[name]
    assert any(reason in rejection.message for rejection in program_of(text).rejections)


@pytest.mark.parametrize("name", ACCEPTED)
def test_what_is_accepted_gets_no_warning(name):
    assert program_of(ACCEPTED[name]).warnings == ()


def test_these_loop_only_as_compiled(tmp_path):
    texts = [with_entry(text) for text, _ in MISCOMPILED.values()]
    runs = [runs_on for _, runs_on in outcomes(tmp_path, [*texts, *[OFF + text for text in texts]])]
    assert dict(zip(MISCOMPILED, zip(runs, runs[len(texts) :], strict=False), strict=True)) == dict.fromkeys(
        MISCOMPILED, (False, True)
    )


def test_the_machine_goes_no_further_than_optimised_code(tmp_path):
    texts = [options + with_entry(text) for text in ENDED.values() for options in ("", OFF)]
    assert [runs_on for _, runs_on in outcomes(tmp_path, texts)] == [True, False] * len(ENDED)
    programs = map(program_of, texts)
    ends = [Machine(CompiledProgram(program, Limits())).solve(program.lower("go"), 1_000) for program in programs]
    assert ends == [End.RUNNING, End.UNKNOWN] * len(ENDED)


def test_the_machine_doubts_an_order_of_which_it_is_not_sure(tmp_path):
    texts = [with_entry(f"{text}\nspin :- spin.") for text in REORDERED.values()]
    assert outcomes(tmp_path, texts) == [(True, False)] * len(texts)
    for lenient, end in ((True, End.RUNNING), (False, End.UNKNOWN)):
        for program in map(program_of, texts):
            assert Machine(CompiledProgram(program, Limits()), lenient=lenient).solve(program.lower("go"), 1_000) is end


def test_the_machine_fires_merged_rules_as_swipl_does(tmp_path):
    rules = (
        "c(X), c(Y) <=> X =:= Y + 1 | nl, write(X - Y).\nc(X), c(Y) <=> far(X, Y) | nl, write(X + Y).\n"
        "far(X, Y) :- X > Y + 2."
    )
    text = f":- chr_constraint c/1.\nc(0) <=> true.\n{rules}"
    queries = [", ".join(f"c({number})" for number in numbers) for numbers in permutations((1, 3, 2, 4, 6))]
    real = swipl(", ".join(f"\\+ \\+ ({query})" for query in queries), write(tmp_path, text)).stdout.split()
    program, fired = program_of(text), []
    for query in queries:
        machine = Machine(CompiledProgram(program, Limits()))
        assert machine.solve(program.lower(term(query)), 1_000) is End.SUCCEEDED
        fired += [
            "-+"[rule.number - 2].join(str(head.goal.args[0]) for head in heads) for rule, heads in machine.firings
        ]
    assert fired == real


def test_the_machine_doubts_an_impossible_rule_that_is_kept(tmp_path):
    text = ":- chr_option(guard_simplification, on).\n" + with_entry(
        ":- chr_constraint u/2, n/1.\ngo <=> u([c], a), n(1).\n"
        "u([_|T], X), n(1) ==> var(X), nonvar(X) | u(X, T).\nn(N) <=> n(N)."
    )
    program = program_of(text)
    assert outcomes(tmp_path, [text]) == [(False, False)]
    assert Machine(CompiledProgram(program, Limits())).solve(program.lower("go"), 1_000) is End.UNKNOWN


def test_a_flag_of_another_file_does_not_excuse_an_option(tmp_path):
    write(tmp_path, ":- module(quiet, []).\n:- set_prolog_flag(generate_debug_info, false).", "quiet.pl")
    text = ":- use_module(quiet).\n:- chr_option(storage_analysis, on).\n" + PLAIN
    program = checked(write(tmp_path, text))["program"]
    assert program["verdict"] == "unknown"
    assert "miscompiles" in program["reason"]


def test_a_test_still_guards_the_arithmetic_on_its_variable(tmp_path):
    text = OFF + with_entry(":- chr_constraint c/1.\ngo <=> c(a), go.\nc(X) <=> number(X), X > 0 | true.")
    program = program_of(text)
    assert outcomes(tmp_path, [text]) == [(True, True)]
    assert Machine(CompiledProgram(program, Limits())).solve(program.lower("go"), 1_000) is End.RUNNING


def test_the_surprising_ones_loop(tmp_path):
    rows = outcomes(tmp_path, [with_entry(text) for text in SURPRISING.values()])
    assert [name for name, (_, runs_on) in zip(SURPRISING, rows, strict=True) if not runs_on] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", MISCOMPILED)
def test_what_is_miscompiled_gets_no_proof(name, tmp_path):
    text, reason = MISCOMPILED[name]
    program = checked(write(tmp_path, OFF + with_entry(text)), entries=["go/0"])["program"]
    assert program["verdict"] != "terminates"
    assert program["verdict"] != "unknown" or reason in program["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("name", SURPRISING)
def test_what_is_surprising_gets_no_proof(name, tmp_path):
    path = write(tmp_path, with_entry(SURPRISING[name]))
    assert checked(path, entries=["go/0"])["program"]["verdict"] != "terminates"


@pytest.mark.parametrize("name", UNHARMED)
def test_optimising_costs_no_proof(name, tmp_path):
    assert checked(write(tmp_path, OFF + UNHARMED[name]))["program"]["verdict"] == "terminates"


@pytest.mark.parametrize(
    ("options", "is_optimised", "simplifies_guards"),
    [
        (["debug, on", "optimize, off"], False, False),
        (["debug, off"], True, True),
        (["debug, on", "optimize, full"], True, True),
        (["debug, off", "optimize, off"], True, False),
        (["optimize, off", "debug, off"], True, True),
        (["optimize, full", "guard_simplification, off"], True, False),
        (["guard_simplification, off", "optimize, full"], True, True),
        (["guard_simplification, on"], True, True),
    ],
)
def test_a_later_option_overrides_an_earlier_one(options, is_optimised, simplifies_guards, tmp_path):
    text = "".join([f":- chr_option({option}).\n" for option in options]) + with_entry(
        "go <=> (true -> fail ; true) | go."
    )
    program = program_of(text)
    assert (program.compilation.is_optimised, program.compilation.simplifies_guards) == (
        is_optimised,
        simplifies_guards,
    )
    assert program.caveats == ()
    assert outcomes(tmp_path, [text]) == [(True, simplifies_guards)]


@pytest.mark.parametrize(
    "options",
    [
        ["optimize, full", "debug, on"],
        ["optimize, experimental"],
        ["dynattr, on"],
        ["inline_insertremove, off"],
        ["store, c/0 - global_singleton"],
    ],
)
def test_an_option_that_is_not_modelled_is_a_caveat_at_its_place(options):
    [caveat] = program_of("".join([f":- chr_option({option}).\n" for option in options]) + PLAIN).caveats
    assert caveat.span.line == 2


@pytest.mark.parametrize("goal", ["G = phrase(g, 0), call(G)", "call(call(p, 1, 2, 3, 4, 5, 6), 7, 8)"])
def test_the_machine_does_not_go_on_where_swipl_raises(goal, tmp_path):
    text = with_entry(f"go <=> {goal}, go.\ng(_, _).\np(_, _, _, _, _, _, _, _).")
    assert outcomes(tmp_path, [text]) == [(True, False)]
    program = program_of(text)
    assert Machine(CompiledProgram(program, Limits())).solve(program.lower("go"), 1_000) is End.UNKNOWN


def test_a_check_that_binds_for_a_while_counts_as_binding():
    program = program_of(":- chr_constraint c/1.\nc(X) <=> must_be(oneof([X]), a).")
    queries = QueryClass((1,), tuple(program.constraints), any_context=False)
    [node] = Fixpoint(CallGraph(program), queries, far_budget()).nodes
    assert node.fired.binds


def test_no_proof_assumes_that_an_output_is_given(tmp_path):
    path = write(tmp_path, ":- chr_constraint c(-).\nc(X) <=> var(X) | dif(_, a), c(_).")
    assert outlasts(path, "c(_)")
    assert checked(path)["program"]["verdict"] != "terminates"
