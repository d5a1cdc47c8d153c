"""Detours on which the answer hangs on what a goal, a flag or an option means. See `project.py`.

In `p(X, Y) :- call(!), Y is X - 1.  p(X, Y) :- Y is X.` the cut is local, so the second clause is reached, and loops.
"""

CHR_OPTIONS = [
    *["debug, off", "debug, on", "optimize, full", "optimize, off"] * 3,
    "optimize, experimental",
    *[f"check_guard_bindings, {value}" for value in ("on", "off", "error")],
    *[f"guard_simplification, {value}" for value in ("on", "off")],
    "line_numbers, on",
    "late_allocation, on",
    "storage_analysis, on",
    "occurrence_subsumption, on",
    "toplevel_show_store, off",
]
FLAGS = [
    "optimise, true",
    "generate_debug_info, false",
    "double_quotes, codes",
    "last_call_optimisation, false",
    "prefer_rationals, true",
    "iso, true",
    "verbose, silent",
]


def chr_option(p):
    return f"chr_option({p.one_of('chr_option', *CHR_OPTIONS)})"


def flag(p):
    return f"set_prolog_flag({p.one_of('flag', *FLAGS)})"


def _named(p, file, way):
    p.define(file, name := p.fresh("p"), way)
    return name


def library_meta_call(p, file, x, y):
    name, other, z = _named(p, file, p.real), _named(p, file, p.decoy), p.fresh("Z")
    goal, decoy = f"{name}({x}, {y})", f"{other}({x}, {y})"
    shapes = {
        "call/N": p.pick.choice(
            [f"call({name}, {x}, {y})", f"call({name}({x}), {y})", f"call(call, {name}({x}), {y})"]
        ),
        "variable": f"{z}={goal}, {z}",
        "univ": f"{z}=..[{name}, {x}, {y}], call({z})",
        "apply": f"apply({name}, [{x}, {y}])",
        "once": f"once(({goal} ; {decoy}))",
        "ignore": f"ignore({goal})",
        "maplist": f"maplist({name}, [{x}], [{y}])",
        "foldl": f"foldl(call, [{name}], {x}, {y})",
        "include": f"include({name}({x}), [{y}], _)",
        "findall": f"findall({z}, {name}({x}, {z}), [{y}])",
        "bagof": f"{p.pick.choice(['bagof', 'setof'])}({z}, {name}({x}, {z}), [{y}])",
        "forall": f"forall({decoy}, true), {goal}",
        "negation": f"\\+ \\+ {decoy}, {goal}",
        "catch": f"catch({goal}, oops, {decoy})",
        "throw": f"catch(({decoy}, throw(oops)), oops, {goal})",
        "soft cut": f"( {goal} *-> true ; {decoy} )",
        "freeze": f"freeze({z}, {goal}), {z}=a",
    }
    return shapes[p.one_of("meta-call", *shapes)]


def own_meta_predicate(p, file, x, y):
    """Both the caller and the meta-predicate's module define the name that is passed."""
    name, meta = p.fresh("p"), p.fresh("with")
    kind = p.one_of("meta_predicate", "closure", "goal", "colon", "not that argument", "undeclared", "transparent")
    home = p.module(f"{meta}/3")
    file.directives.append(f"use_module({home.module})")
    spec = {"closure": "2", "goal": "0", "colon": ":", "not that argument": "+"}.get(kind)
    if spec:
        home.directives.append(f"meta_predicate {meta}({spec}, ?, ?)")
    elif kind == "transparent":
        home.directives.append(f"module_transparent {meta}/3")
    home.sentences.append(f"{meta}(G, _, _) :- G" if kind == "goal" else f"{meta}(G, X, Y) :- call(G, X, Y)")
    runs_here = kind not in ("not that argument", "undeclared")
    p.define(file, name, p.real if runs_here else p.decoy)
    p.define(home, name, p.decoy if runs_here else p.real)
    passed = f"{name}({x}, {y})" if kind == "goal" else name
    return f"{meta}({p.pick.choice([passed, passed, passed, f'{home.module}:{passed}'])}, {x}, {y})"


def redefined_meta_predicate(p, file, x, y):
    """A definition of one's own, which may lose to the system's, or to a macro of library(apply_macros)."""
    name, other = _named(p, file, p.real), _named(p, file, p.decoy)
    goal = f"{name}({x}, {y})"
    shapes = {
        "once": (f"once({goal})", f"once({name}(X, Y))"),
        "ignore": (f"ignore({goal})", f"ignore({name}(X, Y))"),
        "apply": (f"apply({name}, [{x}, {y}])", "apply(_, [X, Y])"),
        "maplist": (f"maplist({name}, [{x}], [{y}])", "maplist(_, [X], [Y])"),
        "include": (f"include({name}({x}), [{y}], _)", f"include({name}(X), [Y], _)"),
    }
    call, head = shapes[p.one_of("redefined", *shapes)]
    file.sentences.append(f"{head} :- {other}(X, Y)")
    return call


def lambda_(p, file, x, y):
    """Where a lambda is copied, it binds only the copy of a variable from outside."""
    a, b = p.fresh("A"), p.fresh("B")
    kind = p.one_of("lambda", "parameters", "extra arguments", "free", "copied", "in maplist", "in foldl")
    if p.maybe(0.3):
        p.features.add("lambda: library(yall) imported")
        file.directives.append("use_module(library(yall))")
    if kind == "extra arguments":
        return f"call([{a}]>>{_named(p, file, p.real)}({a}), {x}, {y})"
    if kind == "free":
        return f"call({{{y}}}/[{a}]>>({p.real(file, a, y)}), {x}), ( var({y}) -> {p.decoy(file, x, y)} ; true )"
    if kind == "copied":
        return f"call([{a}]>>({p.decoy(file, a, y)}), {x}), ( var({y}) -> {p.real(file, x, y)} ; true )"
    body = p.real(file, a, b)
    return {
        "parameters": f"call([{a}, {b}]>>({body}), {x}, {y})",
        "in maplist": f"maplist([{a}, {b}]>>({body}), [{x}], [{y}])",
        "in foldl": f"foldl([_, {a}, {b}]>>({body}), [a], {x}, {y})",
    }[kind]


def grammar(p, file, x, y):
    name = p.fresh("g")
    kind = p.one_of("grammar", "terminals", "text", "pushback", "cut", "negation", "call//N", "body", "imported")
    home = p.module(f"{name}//2") if kind == "imported" else file
    real, decoy, head = f"{{ {p.real(home, 'X', 'Y')} }}", f"{{ {p.decoy(home, 'X', 'Y')} }}", f"{name}(X, Y)"
    goal = f"{name}({x}, {y})"
    if kind == "pushback":
        file.sentences.append(f"{name}, [Y] --> [X], {real}")
        file.sentences.append(f"{name}(X, Y, _) :- {p.decoy(file, 'X', 'Y')}")
        return p.pick.choice([f"phrase({name}, [{x}], [{y}])", f"{name}([{x}], [{y}])"])
    rules, call = {
        "text": (p.shuffled(f'"a", {real}', f"[a], {decoy}"), f"phrase({goal}, [97])"),
        "cut": ([f"{p.pick.choice(['!', '{ ! }', 'call([S, S]>>!)'])}, {real}", decoy], f"phrase({goal}, [])"),
        "negation": (p.shuffled(f"\\+ [b], {real}", f"\\+ [a], {decoy}"), f"phrase({goal}, [a], _)"),
        "call//N": (p.shuffled(f"[a], {real}", f"[], {decoy}"), f"phrase(call({name}, {x}, {y}), [a])"),
        "body": (p.shuffled(f"[a], {real}", f"[b], {decoy}"), f"phrase(([b], ({goal} | [c])), [b, a])"),
    }.get(kind, (p.shuffled(f"[a], {real}", f"[b], {decoy}"), f"phrase({goal}, [a])"))
    home.sentences += [f"{head} --> {body}" for body in rules]
    if home is not file:
        file.directives.append(f"use_module({home.module}, [{name}//2])")
    return call


def dict_(p, file, x, y):
    kind, name = p.one_of("dict", "in a body", "in a head", "get_dict", "function", "not reached"), p.fresh("p")
    if kind == "function":
        home = p.module()
        file.directives.append(f"use_module({home.module})")
        home.sentences.append(f"_.next(X) := Y :- {p.real(home, 'X', 'Y')}")
        file.sentences.append(f"{name}(X, Y) :- D={home.module}{{}}, Y is D.next(X)")
        return f"{name}({x}, {y})"
    if kind == "not reached":
        file.sentences.append(f"{name}(D, D.a)")
        return p.real(file, x, y)
    read = {"in a body": "Y is D.a", "in a head": f"{name}_of(D, Y)", "get_dict": "get_dict(a, D, Y)"}[kind]
    if kind == "in a head":
        file.sentences.append(f"{name}_of(D, D.a)")
    file.sentences.append(
        f"{name}(X, Y) :- {p.real(file, 'X', 'U')}, {p.decoy(file, 'X', 'V')}, D=_{{a:U, b:V}}, {read}"
    )
    return f"{name}({x}, {y})"


def cut(p, file, x, y):
    """The second clause loops, and is reached on backtracking unless the cut in the first one cuts the clause."""
    shapes = {
        "plain": "!",
        "in a branch": p.pick.choice(["( true -> ! ; true )", "( fail ; ! )", "( true *-> ! ; true )"]),
        "qualified": "user:!",
        "in a condition": p.pick.choice(["( ! -> true ; true )", "( ! *-> true ; true )"]),
        "in a meta-call": p.pick.choice(["call(!)", "once(!)", "\\+ \\+ !", "catch(!, oops, true)", "ignore(!)"]),
        "in a variable": "C=(!), C",
        "not reached": "( X > 0 -> true ; ! )",
    }
    name, goal = p.fresh("p"), shapes[p.one_of("cut", "plain", "in a branch", *shapes)]
    file.sentences.append(f"{name}(X, Y) :- {goal}, {p.real(file, 'X', 'Y')}")
    file.sentences.append(f"{name}(X, Y) :- Y is X")
    return f"{name}({x}, {y})"


def dynamic(p, file, x, y):
    name, other = _named(p, file, p.real), _named(p, file, p.decoy)
    slot = p.fresh("d")
    kind = p.one_of("dynamic", "unchanged", "unchanged", "by a directive", "by initialization", "by a goal", "empty")
    file.directives.append(f"dynamic {slot}/2")
    change = f"retractall({slot}(_, _)), assertz(({slot}(U, V) :- {name}(U, V)))"
    if kind == "empty":
        return f"( {slot}({x}, _) -> {other}({x}, {y}) ; {name}({x}, {y}) )"
    file.sentences.append(f"{slot}(X, Y) :- {name if kind == 'unchanged' else other}(X, Y)")
    if kind == "by a directive":
        file.sentences.append(f":- {change}")
    elif kind == "by initialization":
        file.directives.append(f"initialization(({change}))")
    elif kind == "by a goal":
        p.has_side_effects = True
        return f"{change}, {slot}({x}, {y})"
    return f"{slot}({x}, {y})"


def quotes(p, file, x, y):
    """What `"a"` is read as picks the branch. Not every file that sets the flag sets it for this one."""
    name, home = p.fresh("p"), file
    values = {"codes": "[97]", "chars": "[a]", "atom": "a"}
    value = p.pick.choice(list(values))
    setting = f"set_prolog_flag(double_quotes, {value})"
    kind = p.one_of("double_quotes", "set here", "set too late", "set by a module", "by a plain file", "by an include")
    if kind in ("set here", "set too late"):
        file.directives.append(setting if kind == "set here" else f"initialization({setting})")
    else:
        home = p.module() if kind == "set by a module" else p.plain_file()
        home.directives.append(setting)
        file.directives.append(
            f"{'include' if kind == 'by an include' else 'consult'}({home.name.removesuffix('.pl')})"
        )
    first, second = p.shuffled(p.real, p.decoy)
    body = f"( T == {values[value]} -> {first(file, 'X', 'Y')} ; {second(file, 'X', 'Y')} )"
    file.sentences.append(f"{name}(T, X, Y) :- {body}")
    return f'{name}("a", {x}, {y})'


def run_flag(p, file, x, y):
    """A test whose outcome a flag changes."""
    z = p.fresh("Z")
    setting, test = {
        "optimise": ("optimise, true", "catch(assertion(fail), error(assertion_failed(_), _), fail)"),
        "prefer_rationals": ("prefer_rationals, true", f"{z} is 1 / 2, float({z})"),
        "iso": ("iso, true", f"{z} is 4 / 2, integer({z})"),
        "occurs_check": ("occurs_check, true", f"\\+ {z}=f({z})"),
    }[p.one_of("test of a flag", "optimise", "prefer_rationals", "iso", "occurs_check")]
    if p.maybe(0.6):
        directive = p.pick.choice(["set_prolog_flag({})", "initialization(set_prolog_flag({}))"])
        p.pick.choice(p.files).directives.append(directive.format(setting))
    first, second = p.shuffled(p.real, p.decoy)
    return f"( {test} -> {first(file, x, y)} ; {second(file, x, y)} )"


def conditional(p, file, x, y):
    name = p.fresh("p")
    tests = {
        "constant": p.pick.choice(["true", "fail", "1 > 2"]),
        "flag": p.pick.choice(["current_prolog_flag(bounded, false)", "current_prolog_flag(dialect, swi)"]),
        "predicate": p.pick.choice([f"current_predicate({name}/2)", "current_predicate(last/2)"]),
        "library": f"exists_source(library({p.pick.choice(['lists', 'none_such'])}))",
    }
    bodies = [way(file, "X", "Y") for way in p.shuffled(p.real, p.decoy)]
    first, second = [f"{name}(X, Y) :- {body}" for body in bodies]
    file.sentences += [f":- if({tests[p.one_of('if', *tests)]})", first, ":- else", second, ":- endif"]
    return f"{name}({x}, {y})"


def guarded(p, file, x, y):
    """Which of two rules fires hangs on the options of the file that they are compiled in."""
    if not p.may_post:
        return p.real(file, x, y)
    name = p.fresh("k")
    home = file if (file.module or file is p.main) and p.maybe() else p.module(f"{name}/3")
    if home is not file:
        file.directives.append(f"use_module({home.module})")
    home.constraints.append(f"{name}/3")
    guards = {"binds": ("Z=a", "true"), "is implied": ("Z > 0", "Z =< 0"), "tests": ("nonvar(Z)", "var(Z)")}
    kind = p.one_of("guard", "binds", *guards)
    if kind == "binds":
        home.directives.append(f"chr_option(check_guard_bindings, {p.pick.choice(['on', 'off'])})")
    if p.maybe():
        home.directives.append(chr_option(p))
    bodies = [way(home, "X", "Y") for way in p.shuffled(p.real, p.decoy)]
    home.sentences += [f"{name}(X, Y, Z) <=> {test} | {body}" for test, body in zip(guards[kind], bodies, strict=True)]
    return f"{name}({x}, {y}, {p.pick.choice(['0', '1', 'nan']) if kind == 'is implied' else '_'})"


DETOURS = [library_meta_call, own_meta_predicate, lambda_, grammar, cut] * 2
DETOURS += [redefined_meta_predicate, dict_, dynamic, quotes, run_flag, conditional, guarded]
