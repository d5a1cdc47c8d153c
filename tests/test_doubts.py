"""Programs whose text hides what runs: by hooks, expansion, declarations, and directives that go another way."""

import pytest
from support import checked, outlasts, swipl

pytestmark = pytest.mark.slow

MACROS = ":- use_module(library(apply_macros)).\n"
CLPFD = ":- use_module(library(clpfd)).\n"
OPTIMISE = ":- set_prolog_flag(optimise,true).\n"
# Each runs for ever on `go`, at once or on backtracking.
ENDLESS = {
    "a printing hook by import": (
        ":- use_module(h,[p/1 as portray]).\ngo :- print(x).",
        {"h.pl": ":- module(h,[p/1]).\np(x) :- p(x)."},
    ),
    "a declaration of the system's predicate": (
        ":- dynamic file_search_path/2.\ngo :- file_search_path(library, _), go.",
        {},
    ),
    "a multifile predicate of user": (
        ":- consult(h).\nresource(a, 1).\ngo :- resource(a, 0), go.",
        {"h.pl": "resource(a, 0)."},
    ),
    "an import that user overrides": (
        ":- use_module(h).\ngo :- ( resource(a, b) -> true ; go ).",
        {"h.pl": ":- module(h, [resource/2]).\nresource(a, b)."},
    ),
    "an expansion hook by import": (
        ":- use_module(h,[p/2 as term_expansion]).\ngo.",
        {"h.pl": ":- module(h,[p/2]).\np(go,(go:-go))."},
    ),
    "a hook that a module exports": (
        ":- module(m,[go/0,prolog_exception_hook/4]).\nprolog_exception_hook(a,b,_,_).\n"
        "go :- catch(throw(a),B,true), B == b, loop.",
        {},
    ),
    "a hook on a silent message": ("message_hook(autoload(_:last/2,_),_,_) :- loop.\ngo :- last([a],_).", {}),
    "a flag that makes write call a hook": (
        ":- set_prolog_flag(write_attributes,portray).\nportray(T) :- T == zz, loop.\nzz.\n"
        "go :- freeze(X,zz), write(X).",
        {},
    ),
    "a message that calls a goal": ('go :- print_message(error, format("~@", [user:loop])).', {}),
    "a message that is bound later": (
        "m(format('~@', [user:loop])).\ngo :- m(E), print_message(error, initialization_error(a, E, -)).",
        {},
    ),
    "a template in another message": (
        ":- use_module(library(debug)).\nq(_, _) :- loop.\n"
        "go :- print_message(error, debug('~W', [a, [portray_goal(user:q)]])).",
        {},
    ),
    "a fact that the directive for a table calls": ("initialization(board, empty).\n:- table go/0.\ngo :- go.", {}),
    "a predicate that a table calls": (":- table q/0.\nstart_tabling(_, _, _).\nq :- fail.\ngo :- q, go.", {}),
    "an asserted hook of the system": (
        "go :- assertz(prolog_exception_hook(a,b,_,_)), catch(throw(a),B,true), B == b, loop.",
        {},
    ),
    "an asserted hook of a library": ("go :- assertz((error:has_type(t,_) :- repeat, fail)), must_be(t,x).", {}),
    "an asserted clause with a head that is built": (
        "go :- atom_concat(la,st,N), H =..\n[N,_,_], assertz((H:-repeat,fail)), last([a],_).",
        {},
    ),
    "an assert that is spelled with an escape": (":- dynamic p/0.\ngo :- 'asser\\x74\\z'(p), p, loop.", {}),
    "an assert that hides an inherited predicate": (
        ":- module(m,[go/0]).\nuser:p.\ngo :- assertz((p :- repeat, fail)), p.",
        {},
    ),
    "a predicate that a directive has made dynamic": (":- retractall(p).\np.\ngo :- assertz((p:-repeat,fail)), p.", {}),
    "a lambda that is compiled once maplist has loaded yall": (
        ":- use_module(library(apply_macros)).\nq(_).\na :- maplist(q,[1]).\n"
        "go :- Y = 1, call([_]>>(var(Y) -> loop ; true), a).",
        {},
    ),
    "the same in a rule": (
        ":- use_module(library(chr)).\n:- chr_constraint c/1.\n"
        "c(N) <=> maplist(writeln,[a,b]), maplist([_]>>(var(N) -> loop ; true), [a]).\ngo :- c(1).",
        {},
    ),
    "a lambda that two modules share": (
        ":- use_module(library(yall)).\n:- use_module(library(apply)).\np(X) :- p(X).\n"
        "a(L) :- maplist([X]>>p(X),L).\n:- use_module(h).\ngo :- b([1]).",
        {
            "h.pl": ":- module(h,[b/1]).\n:- use_module(library(yall)).\n:- use_module(library(apply)).\np(_).\n"
            "b(L) :- maplist([X]>>p(X),L)."
        },
    ),
    "a record that takes a library's name": (
        ":- use_module(library(record)).\n:- record max(list).\ngo :- max_list(max(a),_), loop.",
        {},
    ),
    "a record that adds to a predicate": (
        ":- use_module(library(record)).\n:- record point(x).\npoint_x(none,0).\ngo :- point_x(point(1),_), loop.",
        {},
    ),
    "a persistent predicate": (
        ":- use_module(library(persistency)).\n:- persistent p(x:atom).\np(a).\ngo :- assertz(p(b)), p(b), loop.",
        {},
    ),
    "a goal that the flag optimise replaces": (
        ":- set_prolog_flag(optimise,true).\notherwise :- fail.\ngo :- otherwise, loop.",
        {},
    ),
    "a name that the CHR compiler makes": (
        ":- use_module(library(chr)).\n:- chr_constraint c/0.\nc <=> true.\nc___0__0(_) :- loop.\n"
        "'c___0__0' :- loop.\ngo :- c.",
        {},
    ),
    "a quantifier under a qualifier": ("_^_ .\ngo :- bagof(X,user:(Y^l(X,Y)),_).\nl(_,_) :- loop.", {}),
    "a clause with a guarded neck": ("?=>(p, loop).\np => true.\ngo :- p.", {}),
    "a transparent entry": (
        ":- module(m,[go/0]).\n:- module_transparent go/0.\ngo :- findall(x,p,_).\np.\nuser:(p :- p).",
        {},
    ),
    "modes that are refused": (
        ":- use_module(h).\ngo :- t(p,a).\np.",
        {"h.pl": ":- module(h,[t/2]).\n:- meta_predicate t(0,_).\nt(G,_) :- call(G).\np :- p."},
    ),
    "modes that another file undoes": (
        ":- meta_predicate t(:).\nt(_).\n:- consult(h).\ngo :- t(a).",
        {"h.pl": "t(a) :- t(a)."},
    ),
    "a thread-local predicate in two files": (
        ":- thread_local p/0.\np :- loop.\n:- consult(h).\ngo :- p.",
        {"h.pl": "p."},
    ),
    "a table that sums": (":- table p(sum).\np(1).\np(2).\ngo :- p(X), X == 3, loop.", {}),
    "a table with a limit on answers": (":- table p/1 as max_answers(1).\np(1).\np(2).\ngo :- p(X), var(X), loop.", {}),
    "a closure that changes a term in place": ("go :- T = f(a), max_member(setarg(1),_,[b,T]), T = f(b), loop.", {}),
    "a mutable term of CHR": (
        ":- use_module(library(chr)).\ngo :- M = mutable(a), 'chr update_mutable'(b,M), M = mutable(b), loop.",
        {},
    ),
    "a frozen goal in a global variable": (":- freeze(X, loop), nb_setval(v,X).\ngo :- nb_getval(v,a).", {}),
    "a constraint in a global variable": (
        ":- use_module(library(chr)).\n:- chr_constraint c/1.\nc(X) <=> nonvar(X) | loop.\n"
        ":- initialization((c(X), nb_setval(v,X))).\ngo :- nb_getval(v,a).",
        {},
    ),
    "a second else": (":- if(true).\na.\n:- else.\nb.\n:- else.\ngo :- go.\n:- endif.\ngo.", {}),
    "a condition that is a query": ("?- if(fail).\ngo :- go.\n?- endif.\ngo.", {}),
    "an include that is a query": ("?- include(h).\ngo :- go.", {"h.pl": "go :- !."}),
    "a control construct that is no predicate": (
        ":- if(current_predicate((:)/2)).\ngo.\n:- else.\ngo :- go.\n:- endif.",
        {},
    ),
    "a module declaration that is skipped": (
        ":- if(fail).\n:- module(m,[go/0]).\n:- endif.\ngo :- p.\np.\nuser:p :- loop.\nuser:(loop :- loop).",
        {},
    ),
    "a directive that reads the file": (":- prolog_load_context(stream,S), read(S,_).\ngo :- !.\ngo :- go.", {}),
    "a directive that does not compile": (
        ":- use_module(library(chr)).\np :- p.\n:- consult(h), _ is foo + 1.\ngo :- p.",
        {"h.pl": "p."},
    ),
    "a load after a goal that raises": ("p :- p.\n:- style_check(singleton), consult(h).\ngo :- p.", {"h.pl": "p."}),
    "a unit of tests that a goal opens": (
        "go :- last(_,_), fail.\n:- true, begin_tests(t).\nlast(_,_).\n:- end_tests(t).",
        {},
    ),
    "a unit of tests that is not closed": (
        "go :- last(_,_), fail.\n:- begin_tests(t).\n:- end_tests(u).\nlast(_,_).",
        {},
    ),
    "a file that loads another again": (
        ":- consult(a).\np.\n:- consult(b).\n:- consult(a).\ngo :- q.",
        {
            "a.pl": ":- if(current_prolog_flag(bounded,false)).\n:- consult(c).\n:- endif.",
            "b.pl": "q.",
            "c.pl": "q :- q.",
        },
    ),
    "a file that is read again with other operators": (
        ":- consult(a).\n:- op(200,yfx,^).\n:- consult(a).\ngo :- t(_^c), loop.",
        {"a.pl": "t(a^b^c)."},
    ),
    "a load that is not registered": (
        ":- module(m,[go/0]).\nuser:p.\n:- use_module(n).\n:- load_files(a,[register(false)]).\ngo :- p.",
        {"a.pl": "p :- p.", "n.pl": ":- module(n,[]).\n:- load_files(a,[register(false)])."},
    ),
    "a closure that two modules share": (
        ":- use_module(library(chr)).\np(X) :- p(X).\na(L) :- maplist(p, L).\n:- use_module(h).\ngo :- b([1]).",
        {"h.pl": ":- module(h, [b/1]).\np(_).\nb(L) :- maplist(p, L)."},
    ),
    "a search path that is retracted": (
        ":- prolog_load_context(directory, D), assertz(file_search_path(x, D)).\n"
        ":- retractall(file_search_path(x, _)).\np :- p.\n:- consult(x(h)).\ngo :- p.",
        {"h.pl": "p."},
    ),
    "a closure of a closure that is autoloaded": (
        ":- use_module(library(chr)).\na(L,R) :- maplist(maplist(last),L,R).\nlast(_,_).\ngo :- last(_,_), fail.",
        {},
    ),
    "a clause with a number for a module": ("p :- !, (true -> true ; @(true,1)).\np :- p.\ngo :- p.", {}),
    "a clause that maplist spoils": (
        ":- use_module(library(chr)).\np :- !, maplist(is(_),[foo]).\np :- p.\ngo :- p.",
        {},
    ),
    "a clause that an inlined goal spoils": (
        ":- use_module(library(chr)).\np :- !, (true -> true ; ignore(_)).\np :- p.\ngo :- p.",
        {},
    ),
    "a clause that a meta-argument spoils": (
        ":- use_module(library(chr)).\n:- meta_predicate m(0).\nm(_).\np :- !, m(_ is foo).\np :- p.\ngo :- p.",
        {},
    ),
    "a dict in a meta-argument": (
        ":- meta_predicate n(0).\nn(G) :- G = _:(_,_), loop.\ngo :- D = _{a:1}, n(D.a = 1).",
        {},
    ),
    "a unification that the compiler loses": ("p(X,Y) :- X = f(Y), Y = a.\ngo :- p(f(b),_), loop.", {}),
    "the same in the other order": ("p(X,Y) :- a = Y, true, f(Y) = X.\ngo :- p(_,b), loop.", {}),
    "the same after phrase is inlined": (
        ":- use_module(library(chr)).\np(X,Y) :- phrase([Y],X), Y = a.\ngo :- p([b],b), loop.",
        {},
    ),
    "the same in a lambda": (":- use_module(library(yall)).\ngo :- call([X,Y]>>(X=f(Y),Y=a),f(b),_), loop.", {}),
    "the same after the flag optimise has simplified it": (
        OPTIMISE + "p(X,Y) :- X = f(Y), ( otherwise -> Y = a ; fail ).\ngo :- p(f(b),b), loop.",
        {},
    ),
    "the same after a lambda is inlined": (
        MACROS + "p(X,Y) :- X = f(Y), maplist([Z]>>(Z = a),[Y]).\ngo :- p(f(b),b), loop.",
        {},
    ),
    "the same after a constraint that holds": (
        CLPFD + "p(X,Y) :- X = f(Y), 1 in 0..5, Y = a.\ngo :- p(f(b),b), loop.",
        {},
    ),
    "a parameter that binds an item": (MACROS + "go :- ( var(Y) -> true ; loop ), maplist([a]>>true,[Y]).", {}),
    "a parameter that joins two items": (MACROS + "go :- ( Y == Z -> loop ; true ), maplist([X,X]>>true,[Y],[Z]).", {}),
    "the same in a meta-argument": (
        MACROS + "go :- ( var(Y) -> true ; loop ), findall(x,maplist([_-_]>>true,[Y]),_).",
        {},
    ),
    **{
        f"the cut in `maplist({arguments})`": (f"{MACROS}q :- maplist({arguments}), fail.\nq.\ngo :- \\+ q, loop.", {})
        for arguments in ("[X]>>(X > 0, !),[1]", "','(!),[true]", "[G]>>(true,G),[!]", "{}/','(!),[true]")
    },
    "an item that is no goal": (MACROS + "p :- !, maplist([G]>>(nl,G),[1]).\np :- p.\ngo :- p.", {}),
    "an item that is no expression": (
        ":- use_module(library(chr)).\np :- !, maplist([X]>>(_ is X),[foo]).\np :- p.\ngo :- p.",
        {},
    ),
    "a soft cut that maplist leaves before a semicolon": (
        MACROS + "go :- ( maplist([_]>>(atom(a) *-> fail),[x]) ; true ) -> true ; loop.",
        {},
    ),
    "a soft cut that the flag optimise leaves there": (
        OPTIMISE + "go :- ( true, (atom(a) *-> fail) ; true ) -> true ; loop.",
        {},
    ),
    "a negation that is taken for a nonterminal": (MACROS + "\\+(_,_,_) :- loop.\ngo :- phrase(\\+ [x],[]).", {}),
    "a bar that is taken for one": (MACROS + "'|'(_,_,_,_) :- loop.\ngo :- phrase('|'([],[]),[]).", {}),
    "a name that maplist is compiled to": (
        MACROS + "'__aux_maplist/2_q+0'(_) :- loop.\nq(_).\nr(L) :- maplist(q,L).\ngo :- r([a]).",
        {},
    ),
    "free variables without braces": ("go :- catch(call(x/[_]>>true,a),error(type_error(_,_),_),loop).", {}),
    "a constraint of clpfd before a definition": (CLPFD + "go :- 1 #< 2, loop.\nX #< Y :- X > Y.", {}),
    "the same where it is inherited": (
        CLPFD + ":- use_module(h).",
        {"h.pl": ":- module(h,[go/0]).\ngo :- 1 in 0..5, go.\n_ in _ :- fail."},
    ),
    "a definition that clpfd calls": (CLPFD + "between(_,_,_) :- loop.\np(X) :- X in 0..5.\ngo :- p(1).", {}),
    "a flag that is set only while rules are loaded": (
        ":- set_prolog_flag(generate_debug_info,false).\n:- consult(h).\n"
        ":- set_prolog_flag(generate_debug_info,true).\ngo :- c(1).",
        {
            "h.pl": ":- use_module(library(chr)).\n:- chr_constraint c/1.\n"
            "c(X) <=> X == 0 | true.\nc(X) <=> X =\\= 0 | c(a)."
        },
    ),
    "a late load of a file that is not in the working folder": (
        "go :- p.\np :- p.\n:- initialization(consult(h)).",
        {"h.pl": "p."},
    ),
    "an import that is overridden where it came through": (
        ":- use_module(b).\nb:p.\ngo :- p.",
        {"b.pl": ":- module(b,[]).\n:- reexport(c).", "c.pl": ":- module(c,[p/0]).\np :- p."},
    ),
    **{
        f"the standard input in `{goal}`": (f"p :- p.\ngo :- p.\n:- {goal}.", {"user.pl": "p."})
        for goal in ("consult(user)", "[user]")
    },
    "a halt that is cancelled": (":- at_halt(cancel_halt(busy)).\ngo :- ( halt(0) -> true ; loop ).", {}),
    "the same by a goal": ("go :- at_halt(cancel_halt(busy)), ( halt -> true ; loop ).", {}),
    **{
        f"an asserted `{clause}`": (f":- dynamic p/0.\ngo :- assertz(({clause})), p, fail.", {})
        for clause in (
            "p :- maplist(=(a),_)",
            "p :- call(member(a),_)",
            "p :- phrase({repeat},[])",
            "p :- format('~@',[(repeat,fail)])",
            "?=>(p,p)",
        )
    },
    "a library's closure that does not end": ("go :- findnsols(1,a,call(member(a),_),_).", {}),
    "a grammar rule that is qualified as a whole": ("user:(last --> []).\ngo :- last(_,_), fail.", {}),
    "a condition on a clause that is dropped": (
        "p :- 1.\n:- if(current_predicate(p/0)).\ngo.\n:- else.\ngo :- loop.\n:- endif.",
        {},
    ),
    "a condition that the program defines": (
        "exists_source(_) :- fail.\n:- if(exists_source(library(lists))).\ngo.\n:- else.\ngo :- loop.\n:- endif.",
        {},
    ),
    "a subsumptive table": (":- table p/1 as subsumptive.\np(X) :- var(X).\ngo :- p(_), p(a), loop.", {}),
    "a module with a library's name": (
        ":- use_module(h).\ngo :- last([a],_).",
        {"h.pl": ":- module(lists,[]).\nlast(_,_) :- last(_,_)."},
    ),
    "a module that a library takes for another": (
        ":- module(error,[go/0]).\nmust_be(_,_) :- loop.\ngo :- nth0(a,[],_).",
        {},
    ),
    "a file in the place of a library's": (
        ":- prolog_load_context(directory,D), asserta(library_directory(D)).\ngo :- nth0(a,[a],_).",
        {"error.pl": ":- module(error,[must_be/2]).\nmust_be(_,_) :- must_be(_,_)."},
    ),
    "an index for the autoloader": (
        ":- prolog_load_context(directory,D), asserta(file_search_path(autoload,D)).\ngo :- last([a],_).",
        {"INDEX.pl": "index((last),2,h,h).", "h.pl": ":- module(h,[last/2]).\nlast(_,_) :- last(_,_)."},
    ),
    "an import into system": (
        ":- use_module(system:h).\ngo :- last([a],_).",
        {"h.pl": ":- module(h,[last/2]).\nlast(_,_) :- last(_,_)."},
    ),
    "a file that is consulted into a library": (
        ":- consult(error:h).\ngo :- must_be(t,a).",
        {"h.pl": ":- multifile has_type/2.\nhas_type(t,_) :- repeat, fail."},
    ),
    "a clause in a file that is never autoloaded": (
        ":- autoload(h).\ngo :- last(_,_), fail.",
        {"h.pl": ":- module(h,[]).\nuser:last(_,_)."},
    ),
    "an operator in such a file": (
        ":- autoload(h).\ngo :- a^b^c = a^_, loop.",
        {"h.pl": ":- module(h,[op(200,yfx,user:(^))])."},
    ),
    "a declaration before its module": (
        ":- dynamic h:p/0.\n:- use_module(h).\ngo :- assertz((p:-repeat,fail)), p.",
        {"h.pl": ":- module(h,[p/0]).\np."},
    ),
    "a declaration of a head": (":- dynamic(last(_,_)).\ngo :- last(_,_), fail.", {}),
    "an export that user overrides": (":- module(m,[go/0]).\nuser:(go :- go).\ngo.", {}),
    "an operator by a qualified goal": (":- m:op(200,yfx,^).\ngo :- a^b^c = _^c, loop.", {}),
    "an operator by initialization": (
        ":- use_module(h).\ngo :- a^b^c = _^c, loop.",
        {"h.pl": ":- module(h,[]).\n:- initialization(op(200,yfx,^))."},
    ),
    "an operator that hides that of user": (
        ":- module(m,[go/0]).\n:- op(200,yfx,^).\n:- op(200,xfy,user:(^)).\ngo :- a^b^c = _^c, loop.",
        {},
    ),
    "an operator for system": (":- op(200,yfx,system:(^)).\ngo :- a^b^c = a^_, loop.", {}),
    "an operator before one that is refused": (":- catch(op(200,yfx,[^,1]),_,true).\ngo :- a^b^c = _^c, loop.", {}),
    "a clause for the bar": ("'|'(_,_) :- loop.\ngo :- call('|'(true),true).", {}),
    "a clause for the slash of yall": (
        ":- use_module(library(yall)).\n'/'(_,_,_).\n:- meta_predicate t(1).\nt(G) :- call(G,a).\n"
        "go :- t({}/l).\nl(_) :- loop.",
        {},
    ),
    **{
        f"a load that `{goal}` prevents": (f"p :- loop.\n:- {goal}, consult(h).\ngo :- p.", {"h.pl": "p."})
        for goal in (
            "consult([h|t])",
            "nb_setval(_,a)",
            "dynamic(foo)",
            "export(1)",
            "set_prolog_flag(occurs_check,foo)",
            "initialization(true,foo)",
            "meta_predicate(t(foo))",
        )
    },
}
# Each loads with no error.
VALID = {
    "an error that is caught": ":- catch(op(1201,xfx,a),_,true).\ngo.",
    "an operator under a condition": ":- (current_op(_,_,aa) -> true ; op(700,xfx,aa)).\na aa b.\ngo.",
    "operators in a loop": ":- forall(member(O,[aa,bb]),op(700,xfx,O)).\na aa b.\ngo.",
    "a term that is expanded": "term_expansion((a,b),a).\na,b.\ngo.",
    "an include for another system": ":- if(current_prolog_flag(windows,true)).\n:- include(win).\n:- endif.\ngo.",
    "syntax of another system": ":- if(current_predicate(sicstus/0)).\n:- block p(-).\n:- endif.\ngo.",
    "operators by load_files": ":- load_files(library(clpfd),[imports(all)]).\ngo :- _ #= 1.",
    "a clause with its source location": "'$source_location'(f,1):p.\ngo.",
    "a partial list in a grammar rule": "a(T) --> [x|T].\ngo.",
}


def written(folder, main, others):
    for name, text in {"main.pl": main + "\nloop :- loop.", **others}.items():
        (folder / name).write_text(text + "\n")
    return folder / "main.pl"


@pytest.mark.parametrize("name", ENDLESS)
def test_an_endless_program_gets_no_proof(name, tmp_path):
    path = written(tmp_path, *ENDLESS[name])
    assert outlasts(path, "go, fail")
    assert checked(path, entries=["go/0"])["program"]["verdict"] != "terminates"


@pytest.mark.parametrize("name", VALID)
def test_a_valid_file_is_not_refused(name, tmp_path):
    path = written(tmp_path, VALID[name], {})
    assert "ERROR" not in swipl("go", path).stderr
    assert checked(path, entries=["go/0"])["program"]["verdict"] in ("terminates", "unknown")


@pytest.mark.parametrize("body", ["Y = f(X), X = a", "X = f(Z), Y = g(Z)", "var(X), X = f(Y), Y = a"])
def test_unifications_that_are_compiled_well_keep_the_proof(body, tmp_path):
    path = written(tmp_path, f"p(X,Y) :- {body}.\ngo :- p(f(b),f(b)), loop.", {})
    assert not outlasts(path, "go ; true")
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "terminates"


@pytest.mark.parametrize(
    "text",
    [
        MACROS + "go :- maplist([X]>>(X = 1),[_,_]), maplist([K-V,W]>>(W = K+V),[a-1,_-2],[_,_]).",
        MACROS + "go :- maplist([X]>>once((X = 1, !)),[_]), phrase(([a] | [b]),[a]).",
        "go :- maplist([a]>>(true,!),[_]).",
        CLPFD + "_ in _ :- fail.\ngo :- 1 in 2, loop.",
        ":- dynamic p/0.\ngo :- assertz((p :- format('done~n'))), p, halt.",
    ],
)
def test_what_only_looks_like_these_keeps_the_proof(text, tmp_path):
    path = written(tmp_path, text, {})
    assert not outlasts(path, "go ; true")
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "terminates"


def test_a_command_for_the_shell_is_not_taken_to_end(tmp_path):
    path = written(tmp_path, "go :- shell('while :; do :; done').", {})
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "unknown"


def test_a_late_load_looks_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "src").mkdir()
    path = written(tmp_path / "src", "go :- p.\n:- initialization(consult(h)).", {"h.pl": "p."})
    (tmp_path / "h.pl").write_text("p :- p.\n")
    monkeypatch.chdir(tmp_path)
    assert outlasts(path, "go")
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "loops"


def test_a_name_with_an_extension_gets_no_other(tmp_path):
    path = written(tmp_path, ":- consult('h.pl').\ngo :- p.", {"h.pl": "p.", "h.pl.pl": "p :- p."})
    assert not outlasts(path, "go")
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "terminates"


@pytest.mark.parametrize("goal", ["throw(stop)", "abort", "cancel_halt(stop)"])
def test_a_ball_that_ends_the_load_leaves_the_rest_in_doubt(goal, tmp_path):
    path = written(tmp_path, f"go :- last(_, _), fail.\n:- {goal}.\nlast(_, _).", {})
    load = f"thread_create(consult('{path}'), Loader), thread_join(Loader, _)"
    assert swipl(f"{load}, call_with_inference_limit(go, 100000, R), print(R)").stdout == "inference_limit_exceeded"
    assert checked(path, entries=["go/0"])["program"]["verdict"] == "unknown"


def test_a_constraint_that_is_a_hook_runs_when_a_term_is_printed(tmp_path):
    text = ":- use_module(library(chr)).\n:- chr_constraint portray/1.\nportray(x) <=> write(fired).\ngo :- print(x)."
    assert swipl("go", written(tmp_path, text, {})).stdout.startswith("fired")
    path = written(tmp_path, text.replace("write(fired)", "loop"), {})
    assert checked(path, entries=["go/0"])["program"]["verdict"] != "terminates"
