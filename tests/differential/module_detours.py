"""Detours on which the answer hangs on which definition a name stands for. See `project.py`.

With `use_module(m1, [p/2])` and `use_module(m2, except([p/2]))`, `m1` holds the real `p/2`, and `m2` the decoy.
"""

# Library and system predicates that can pass a number from {0} to {1}, each with the head of a definition of one's own.
LIBRARY = {
    "last/2": ("lists", "last([{0}], {1})", "last([X], Y)"),
    "member/2": ("lists", "member({1}, [{0}])", "member(Y, [X])"),
    "memberchk/2": ("lists", "memberchk({1}, [{0}])", "memberchk(Y, [X])"),
    "append/3": ("lists", "append([], [{0}], [{1}])", "append([], [X], [Y])"),
    "reverse/2": ("lists", "reverse([{0}], [{1}])", "reverse([X], [Y])"),
    "select/3": ("lists", "select({1}, [{0}], _)", "select(Y, [X], _)"),
    "sum_list/2": ("lists", "sum_list([{0}], {1})", "sum_list([X], Y)"),
    "pairs_keys/2": ("pairs", "pairs_keys([{0}-a], [{1}])", "pairs_keys([X-_], [Y])"),
}
SYSTEM = {
    "plus/3": ("system", "plus({0}, 0, {1})", "plus(X, 0, Y)"),
    "between/3": ("system", "between({0}, {0}, {1})", "between(X, _, Y)"),
    "msort/2": ("system", "msort([{0}], [{1}])", "msort([X], [Y])"),
    "sort/2": ("system", "sort([{0}], [{1}])", "sort([X], [Y])"),
    "arg/3": ("system", "arg(1, f({0}), {1})", "arg(1, f(X), Y)"),
    "copy_term/2": ("system", "copy_term({0}, {1})", "copy_term(X, Y)"),
    "duplicate_term/2": ("system", "duplicate_term({0}, {1})", "duplicate_term(X, Y)"),
}


def _may_except(p, module, name):
    """SWI-Prolog gives up an import that leaves out what is not exported, so that is kept rare."""
    return f"{name}/2" in module.exports or p.maybe(0.05)


def _keeping_out(p, module, name):
    """A directive that loads the module, and does not import name/2 under that name."""
    lists = ["[]", f"[{name}/2 as {p.fresh('q')}]"]
    if _may_except(p, module, name):
        lists += [f"except([{name}/2])", f"except([{name}/2 as {p.fresh('q')}])"]
    return f"use_module({module.module}, {p.pick.choice(lists)})"


def _decoy(p, file, name):
    """Lay a decoy where the file does not see it."""
    if p.maybe():
        directive = _keeping_out(p, p.provider(name, p.decoy), name)
    else:
        directive = f"use_module({p.provider(name, p.decoy, exported=False).module})"
    file.directives.insert(p.pick.choice([0, len(file.directives)]), directive)


def imported(p, file, x, y):
    name, kind = p.fresh("p"), p.one_of("import", "whole", "list", "except", "as", "except as", "export/1")
    theirs = p.fresh("q") if kind.endswith("as") else name
    source = p.provider(theirs, p.real, exported=kind != "export/1")
    if kind == "export/1":
        source.directives.append(f"export({name}/2)")
    if theirs != name:
        p.define(*p.pick.choice([(file, theirs), (source, name)]), p.decoy)
    if kind == "except":
        source.exports.append(f"{(theirs := p.fresh('q'))}/2")
        p.define(source, theirs, p.decoy)
    selection = {
        "list": f"[{name}/2]",
        "except": f"except([{theirs}/2])",
        "as": f"[{theirs}/2 as {name}]",
        "except as": f"except([{theirs}/2 as {name}])",
    }.get(kind)
    loader = p.pick.choice(["use_module", "use_module", "ensure_loaded", "consult"])
    file.directives.append(f"use_module({source.module}, {selection})" if selection else f"{loader}({source.module})")
    _decoy(p, file, name)
    return f"{name}({x}, {y})"


def reexported(p, file, x, y):
    name, kind = p.fresh("p"), p.one_of("reexport", "whole", "list", "except", "as", "import and export", "none")
    theirs = p.fresh("q") if kind == "as" else name
    hidden = kind in ("except", "none")
    source, middle = p.provider(theirs, p.decoy if hidden else p.real), p.module()
    directive = {
        "whole": "reexport({})",
        "list": f"reexport({{}}, [{name}/2])",
        "except": f"reexport({{}}, except([{name}/2]))",
        "as": f"reexport({{}}, [{theirs}/2 as {name}])",
    }.get(kind, "use_module({})")
    middle.directives.append(directive.format(source.module))
    if kind == "import and export":
        middle.exports.append(f"{name}/2")
    file.directives.append(f"use_module({middle.module})")
    if hidden:
        file.directives.append(f"use_module({p.provider(name, p.real).module})")
    else:
        _decoy(p, p.pick.choice([file, middle]), name)
    return f"{name}({x}, {y})"


def qualified(p, file, x, y):
    name = p.fresh("p")
    source, other = p.provider(name, p.real, exported=False), p.provider(name, p.decoy, exported=False)
    file.directives += [f"use_module({module.module})" for module in p.shuffled(source, other)]
    p.define(file, name, p.decoy)
    here, there, goal, variable = source.module, other.module, f"{name}({x}, {y})", p.fresh("Q")
    shapes = {
        "goal": f"{here}:{goal}",
        "twice": f"{there}:{here}:{goal}",
        "conjunction": f"{here}:(true, {goal})",
        "closure": f"call({here}:{name}, {x}, {y})",
        "meta-call": f"{here}:{p.pick.choice(['call', 'once', 'ignore'])}({goal})",
        "library meta-call": f"{here}:maplist({name}, [{x}], [{y}])",
        "variable": f"{variable}={here}, {variable}:{goal}",
    }
    return shapes[p.one_of("qualified", *shapes)]


def qualified_clause(p, file, x, y):
    """A clause that one file gives to another module. Where its body runs depends on the brackets."""
    name, inner, target = p.fresh("p"), p.fresh("p"), p.module()
    file.directives.append(f"use_module({target.module})")
    kind = p.one_of("qualified clause", "head", "whole")
    for home, way in zip([file, target], [p.real, p.decoy] if kind == "head" else [p.decoy, p.real], strict=True):
        p.define(home, inner, way)
    clause = f"{name}(X, Y) :- {inner}(X, Y)"
    file.sentences.append(f"{target.module}:{clause}" if kind == "head" else f"{target.module}:({clause})")
    return f"{target.module}:{name}({x}, {y})"


def inherited(p, file, x, y):
    """A module calls a name that it does not import."""
    name, outer = p.fresh("p"), p.fresh("p")
    caller = p.provider(outer, lambda _, a, b: f"{name}({a}, {b})")
    file.directives.append(f"use_module({caller.module})")
    kind = p.one_of("inheritance", "from user", "of an import of user", "hidden by its own", "none from the importer")
    if kind == "hidden by its own":
        p.define(caller, name, p.real)
    way = p.decoy if kind == "hidden by its own" else p.real
    if kind == "of an import of user":
        prefix = "user:" if p.main.module else ""
        p.main.directives.append(f"{prefix}use_module({p.provider(name, way).module})")
    elif p.main.module:
        p.clause(p.main, f"user:{name}", way)
    else:
        p.define(p.main, name, way)
    if kind == "none from the importer" and file.module:
        p.define(file, name, p.decoy)
    else:
        _decoy(p, caller, name)
    return f"{outer}({x}, {y})"


def private(p, file, x, y):
    """Two modules each call their own definition of one name."""
    name, outers = p.fresh("p"), [p.fresh("p"), p.fresh("p")]
    for outer, way in p.shuffled(*zip(outers, [p.real, p.decoy], strict=True)):
        module = p.provider(outer, lambda _, a, b: f"{name}({a}, {b})")
        p.define(module, name, way)
        file.directives.append(f"use_module({module.module})")
    if p.one_of("private names", "of siblings", "of the importer too") != "of siblings":
        p.define(file, name, p.decoy)
    return f"{outers[0]}({x}, {y})"


def contested(p, file, x, y):
    """Two definitions of a name arrive in one module."""
    name, (first, second) = p.fresh("p"), p.shuffled(p.real, p.decoy)
    kind = p.one_of("contest", "whole import and own", "named import and own", "two imports", "two files", "include")
    if kind in ("two files", "include"):
        for way in (first, second):
            p.clause(part := p.plain_file(), name, way)
            loader = "include" if kind == "include" else p.pick.choice(["consult", "ensure_loaded"])
            file.directives.append(f"{loader}({part.name.removesuffix('.pl')})")
        return f"once({name}({x}, {y}))" if p.maybe() else f"{name}({x}, {y})"
    selection = f", [{name}/2]" if kind.startswith("named") or (kind == "two imports" and p.maybe()) else ""
    file.directives.append(f"use_module({p.provider(name, first).module}{selection})")
    if kind == "two imports":
        selection = p.pick.choice(["", f", [{name}/2]"])
        file.directives.append(f"use_module({p.provider(name, second).module}{selection})")
    else:
        p.define(file, name, second)
    return f"{name}({x}, {y})"


def clashing(p, file, x, y):
    """The step passes through a predicate of SWI-Prolog's, which a definition somewhere would twist."""
    feature, table = p.pick.choice([("library name", LIBRARY), ("system name", SYSTEM)])
    indicator = p.pick.choice(list(table))
    (library, call, head), middle = table[indicator], p.fresh("Z")
    kind = p.one_of(feature, "defined here", "imported", "of a sibling", "of user", "qualified", "a constraint")
    home = file
    if kind in ("imported", "of a sibling"):
        home = p.module(*([indicator] if kind == "imported" else []))
        file.directives.append(f"use_module({home.module})")
    if kind == "a constraint" and p.may_post and (file.module or file is p.main):
        file.constraints.append(indicator)
        file.sentences.append(f"{head} <=> {p.twist('X', 'Y')}")
    elif kind == "of user":
        p.main.sentences.append(f"{'user:' if p.main.module else ''}{head} :- {p.twist('X', 'Y')}")
    else:
        home.sentences.append(f"{head} :- {p.twist('X', 'Y')}")
    if library != "system" and p.maybe(0.4):
        selection = p.pick.choice(["", f", [{indicator}]", f", except([{indicator}])"])
        file.directives.insert(p.pick.choice([0, len(file.directives)]), f"use_module(library({library}){selection})")
    prefix = f"{library}:" if kind == "qualified" else ""
    return f"{p.real(file, x, middle)}, {prefix}{call.format(middle, y)}"


def tangled(p, file, x, y):
    """Modules that define, export and import one name at random, with no plan as to which definition wins."""
    name, modules = p.fresh("p"), []
    p.features.add("modules: at random")
    for way in p.shuffled(p.real, p.decoy, p.decoy, None):
        module = p.provider(name, way, exported=p.maybe(0.8)) if way else p.module()
        for other in p.pick.sample(modules, p.pick.randint(0, min(len(modules), 2))):
            excepting = f", except([{name}/2])" if _may_except(p, other, name) else ""
            selection = p.pick.choice(["", "", f", [{name}/2]", excepting, ", []"])
            module.directives.append(f"{p.pick.choice(['use_module', 'reexport'])}({other.module}{selection})")
        modules.append(module)
    for module in p.shuffled(*modules):
        file.directives.append(f"use_module({module.module})" if p.maybe(0.4) else _keeping_out(p, module, name))
    return f"{p.pick.choice(modules).module}:{name}({x}, {y})" if p.maybe() else f"{name}({x}, {y})"


DETOURS = [imported, imported, reexported, qualified, qualified_clause, inherited, private, contested, tangled]
DETOURS += [clashing, clashing]
