"""The ways into a file that exports nothing: the roots of its call graph, and the constraints that come from outside.

    go :- count(3).      count(N), tick <=> M is N - 1, count(M).

Nothing calls `go/0`. It posts `count/1`, and the rule also needs `tick/0`, which nothing posts.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from chr2devil.frontend.hooks import SEARCH_PATHS, Hook, hook, is_reserved
from chr2devil.graphs import components
from chr2devil.ir.callgraph import CallGraph
from chr2devil.ir.goals import Goal, Predicate, PredicateCall, conjuncts
from chr2devil.ir.program import Rule
from chr2devil.ir.traversal import as_term, calls_in, terms_in
from chr2devil.syntax.terms import Key, is_callable, key_of, subterms

# The system calls these in whichever module defines them.
_MODULE_HOOKS = (Key("attr_unify_hook", 2), Key("attribute_goals", 3), Key("project_attributes", 2))


class Roots:
    def __init__(self, calls: CallGraph) -> None:
        self._calls, self._program = calls, calls.program

    def predicates(self, known: Sequence[Key]) -> list[Key]:
        """Those that nothing else calls. Of a group that only call each other, all, unless one is `known`."""
        program = self._program
        callees = {
            predicate: self._callees([clause.body for clause in clauses])
            for predicate, clauses in program.clauses.items()
        }
        groups = [set(group) for group in components(callees, callees.__getitem__)]
        group_of = {predicate: group for group in groups for predicate in group}
        called = {callee for caller, row in callees.items() for callee in row if callee not in group_of[caller]}
        called.update(
            self._callees(program.rule_goals), [program.predicates[key] for key in known if key in program.predicates]
        )
        roots = [
            found
            for found in self._own
            if called.isdisjoint(group_of[found]) and not _is_hook(*program.origins[found.key])
        ]
        tables = {found for found in self._own if not any(conjuncts(clause.body) for clause in program.clauses[found])}
        has_other_code = bool(program.rules) or len(tables) < len(self._own)
        return [root.key for root in roots if not (has_other_code and root in tables)]

    def needed_constraints(self, entries: Sequence[Key]) -> list[Key]:
        """Those that a rule needs and the entries never post. One that another of them leads to is left out."""
        program, found = self._program, list[Key]()
        needed = [key for key in program.own_constraints if key in program.occurrences]
        while True:
            posted = self._posted([*entries, *found])
            missing = dict.fromkeys(key for key in needed if key not in posted)
            leads_to = {key: [other for other in self._posts(key) if other in missing] for key in missing}
            if not leads_to:
                return [key for key in needed if key in found]
            groups = components(leads_to, leads_to.__getitem__)
            fed = {other for group in groups for key in group for other in leads_to[key] if other not in group}
            found += [key for group in groups if fed.isdisjoint(group) for key in group]

    def of_rules_alone(self) -> Sequence[Key]:
        """All the constraints, unless one that no rule posts sets up all the others."""
        program = self._program
        posted = {key for rule in program.rules for key in self._calls.of_rule(rule).constraints}
        keys = program.default_entries
        sources = [key for key in keys if key not in posted]
        return sources if len(sources) == 1 and self._posted(sources).issuperset(keys) else keys

    @cached_property
    def _own(self) -> list[Predicate]:
        """In whichever module. A file with no code of its own stands for the files that it loads."""
        program = self._program
        paths = {os.path.realpath(program.path), *program.included}
        real = {path: os.path.realpath(path) for path in program.files}
        visible = [found for found in program.clauses if found.module == program.module]
        own = [
            found
            for found, clauses in program.clauses.items()
            if any(real.get(clause.span.path) in paths for clause in clauses)
        ]
        return own if own or program.own_constraints else visible

    def _callees(self, goals: Sequence[Goal]) -> list[Predicate]:
        """The program's own, also through closures. Where a goal is not known, any that is named may be called."""
        program, found, seen = self._program, list[Predicate](), set[Predicate]()
        pending = list(goals)
        while pending:
            for call in calls_in(pending.pop()):
                if isinstance(call, PredicateCall) and call.predicate in program.clauses:
                    found.append(call.predicate)
                elif isinstance(call, PredicateCall) and call.predicate not in seen:
                    seen.add(call.predicate)
                    pending += [clause.body for clause in program.linker.clauses(call.predicate)]
                if named := list(self._named(call)):
                    reach = self._calls.reach(call)
                    found += named if reach.unresolved or (reach.unseen and not isinstance(call, PredicateCall)) else []
        return list(dict.fromkeys(found))

    def _named(self, goal: Goal) -> Iterator[Predicate]:
        terms = terms_in(goal) if isinstance(goal, PredicateCall) else [as_term(goal)]
        for key in [key_of(term) for term in subterms(*terms) if is_callable(term)]:
            yield from (found for found in self._by_name.get(key.name, ()) if found.arity >= key.arity)

    @cached_property
    def _by_name(self) -> dict[str, list[Predicate]]:
        found: dict[str, list[Predicate]] = {}
        for predicate in self._program.clauses:
            found.setdefault(predicate.name, []).append(predicate)
        return found

    def _posts(self, key: Key) -> list[Key]:
        return [
            posted for rule, _ in self._program.occurrences[key] for posted in self._calls.of_rule(rule).constraints
        ]

    def _posted(self, entries: Iterable[Key]) -> set[Key]:
        """A rule counts once each of its heads can be filled."""
        posted = set(self._calls.reach(*map(self._program.entry, entries)).constraints)
        fired: set[Rule] = set()
        pending = list(posted)
        while pending:
            for rule, _ in self._program.occurrences.get(pending.pop(), ()):
                if rule not in fired and all(head.key in posted for head in rule.heads):
                    fired.add(rule)
                    new = set(self._calls.of_rule(rule).constraints) - posted
                    posted |= new
                    pending += new
        return posted


def _is_hook(module: str, key: Key) -> bool:
    kinds = {hook("user", key, is_own_module=True), hook(module, key, is_own_module=not is_reserved(module))}
    return key in _MODULE_HOOKS or key in SEARCH_PATHS or kinds != {Hook.NONE}
