"""What SWI-Prolog says of its own predicates and libraries, in the form of the catalogue."""

import subprocess
from collections import defaultdict
from pathlib import Path

# The libraries whose loading changes nothing in a program but the names that it sees. `library` checks that.
MODELLED = """
    aggregate ansi_term apply apply_macros arithmetic assoc backcomp base32 base64 broadcast charsio chr codesio csv
    ctypes date debug dicts dif edinburgh error filesex gensym hashtable heaps iostream lazy_lists listing lists main
    md5 memfile nb_rbtrees nb_set occurs operators option optparse ordsets oset pairs pcre persistency pio plunit
    portray_text pprint process prolog_code prolog_source prolog_stack pure_input quintus random rbtrees readln readutil
    record settings sgml sgml_write sha shell socket solution_sequences sort statistics streams strings system tabling
    terms thread time tty ugraphs unix uri url utf8 uuid varnumbers when writef xpath yall yaml
    clp/bounds clp/clp_distinct clp/clpb clp/clpfd clp/clpq clp/clpr clp/simplex dcg/basics dcg/high_order
    dialect/hprolog chr/a_star chr/binomialheap chr/builtins chr/chr_compiler_errors chr/chr_compiler_options
    chr/chr_compiler_utility chr/find
    chr/chr_hashtable_store chr/chr_integertable_store chr/chr_messages chr/chr_runtime chr/clean_code chr/listmap
    chr/pairlist http/dcg_basics http/html_write http/http_client http/http_dispatch http/http_json http/http_open
    http/http_parameters http/json http/json_convert http/thread_httpd
"""
# The hooks in these files were read. They rewrite only their own library's directives and goals, or are modelled.
_READ = """
    apply_macros.pl arithmetic.pl chr.pl chr_compiler_utility.pl chr_runtime.pl chr_translate.pl clpfd.pl debug.pl
    find.pl guard_entailment.pl html_write.pl http_dispatch.pl json_convert.pl lazy_lists.pl persistency.pl plunit.pl
    predicate_options.pl prolog_stack.pl record.pl settings.pl yall.pl clpb.pl
"""
_OPTIONAL = ("bdb", "cql/cql", "jpl", "odbc", "pce")  # of SWI-Prolog, in packages that a server install leaves out
_DIALECTS = ("bim", "commons", "hprolog", "ifprolog", "sicstus", "sicstus4", "xsb", "yap")


def ask(goal):
    """The lines of an answer, by their first word."""
    command = ["swipl", "-f", "none", "--no-packs", "-q", "-g", f"survey:({goal})", "-t", "halt"]
    done = subprocess.run(
        [*command, Path(__file__).with_suffix(".pl")], capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stderr
    lines = defaultdict(list)
    for kind, *words in sorted({tuple(line.split("\t")) for line in done.stdout.splitlines()}):
        lines[kind].append(words)
    return lines


def _keys(rows):
    """With spaces between them, so a space in a name is written as a tab."""
    return " ".join("/".join(row[:2]).replace(" ", "\t") for row in rows)


def _grouped(rows, column):
    return {group: _keys(row for row in rows if row[column] == group) for group in {row[column] for row in rows}}


def _operators(rows):
    return [" ".join(row) for row in rows]


def system():
    lines = ask("system")
    [[folder]] = lines["folder"]
    autoloaded = [[*row, str(Path(row[3]).relative_to(folder))] for row in lines["autoload"]]
    return folder, {
        **{kind: _keys(lines[kind]) for kind in ("protected", "system", "evaluable", "calling")},
        "autoload": _grouped(autoloaded, 4),
    }


def library(name):
    lines = ask(f"library({name})")
    unread = [hook for hook in lines["hook"] if hook[1] not in _READ.split()]
    assert not unread and not lines["flag"], (name, unread, lines["flag"])
    return {
        "exports": _grouped(lines["export"], 2),
        "calling": _keys(lines["calling"]),
        "operators": _operators(lines["op"]),
        "loads": " ".join(module for [module] in lines["loads"]),
    }


def survey():
    folder, found = system()
    names = sorted(str(path.relative_to(folder).with_suffix("")) for path in Path(folder).rglob("*.pl"))
    names = [name for name in names if not name.endswith("INDEX")]
    headers = ask(f"forall(member(Library, {names}), ignore(header(Library)))")
    libraries = {name: {} for name in (*names, *_OPTIONAL)}
    for name, module in headers["module"]:
        libraries[name]["module"] = module
    for name, *operator in headers["op"]:
        libraries[name].setdefault("operators", []).append(" ".join(operator))
    for name in MODELLED.split():
        libraries[name] |= library(name)
    dialects = {name: _operators(ask(f"loading(expects_dialect({name}))")["op"]) for name in _DIALECTS}
    return found | {"libraries": libraries, "dialects": dialects}
