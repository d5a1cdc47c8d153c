"""The printed form of each stage after the IR, for whoever works on chr2devil. Golden files pin these texts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields, is_dataclass

from chr2devil.builtins.integers import as_comparison, as_expression
from chr2devil.builtins.record import Builtin
from chr2devil.devils.dependency_pairs import pairs_into
from chr2devil.devils.devils_rules import DevilsRules
from chr2devil.devils.forms import paper_form
from chr2devil.devils.overlaps import Overlap
from chr2devil.errors import Source
from chr2devil.ir.goals import Goal
from chr2devil.ir.program import Program
from chr2devil.kernel.termination.problem import Problem
from chr2devil.limits import Limits
from chr2devil.semantics.abstract.fixpoint import Fixpoint
from chr2devil.semantics.abstract.modes import CallPattern, Fact, Mode, NodeId, Target
from chr2devil.semantics.concrete.backtracking import Pending
from chr2devil.semantics.concrete.frames import instance
from chr2devil.semantics.concrete.machine import Firing, Machine
from chr2devil.semantics.concrete.occurrences import CompiledProgram
from chr2devil.semantics.concrete.symbolic import Symbolic
from chr2devil.smt.linear import Atom, Linear
from chr2devil.syntax.layout import goals_text
from chr2devil.syntax.located import Located
from chr2devil.syntax.operators import Operators
from chr2devil.syntax.reader import Sentence, Syntax, read_sentences
from chr2devil.syntax.terms import Key, Struct, Term, Var, key_of, make, map_variables
from chr2devil.syntax.writer import Writer

_PLAIN = Writer(Operators())


def terms_text(source: Source) -> Iterator[str]:
    """Each sentence as a tree, with the text that each subterm's span covers."""

    def tree(part: Located, indent: str) -> Iterator[str]:
        name = key_of(part.term) if isinstance(part.term, Struct) else _PLAIN.write(part.term)
        yield f"{indent}{name}  from  {' '.join(source.text[part.span.start : part.span.end].split())}"
        for arg in part.args:
            yield from tree(arg, indent + "  ")

    for sentence in read_sentences(source, Syntax()):
        yield from tree(sentence.located, "") if isinstance(sentence, Sentence) else [str(sentence)]


def run_text(program: Program, query: Term, steps: int, limits: Limits) -> Iterator[str]:
    """The calls and the firings of the concrete machine."""
    machine, events = Machine(CompiledProgram(program, limits)), list[tuple[str, list[Term]]]()

    def called(call: Pending) -> bool:
        events.append(("call", [machine.memory.resolve(instance(call.goal.term, call.values))]))
        return False

    def fired(firing: Firing) -> None:
        events.append((f"fire {firing.rule.name} on", [machine.memory.resolve(head.goal) for head in firing.heads]))

    machine.watcher, machine.on_firing = called, fired
    end = machine.solve(program.lower(query), steps)
    writer = program.writer.about(*[term for _, terms in events for term in terms], singletons=True)
    yield from (f"{what} {goals_text(writer, terms)}" for what, terms in events)
    yield end.name.lower()


def _target(target: Target) -> str:
    if isinstance(target, Key):
        return str(target)
    return f"{target.predicate.name}({_modes(target.modes)})" + (" locked" if target.locked else "")


def _modes(modes: Iterable[Mode]) -> str:
    return ", ".join([mode.name.lower() for mode in modes])


def _node(node: NodeId) -> str:
    return f"rule {node.number}" if node.pattern is None else f"clause {node.number + 1} of {_target(node.pattern)}"


def _fact(fact: Fact) -> Term:
    name = fact.callee.name if isinstance(fact.callee, Builtin) else fact.callee.predicate.name
    return make("\\+", make(name, *fact.args)) if fact.negated else make(name, *fact.args)


def fixpoint_text(fixpoint: Fixpoint) -> Iterator[str]:
    """The modes in the store, and for each node its effects and the abstract state at each call site."""
    yield from (f"store {key.name}({_modes(modes)})" for key, modes in fixpoint.store.items())
    for node in fixpoint.nodes:
        effects = [name for name, has in asdict(node.fired).items() if has or getattr(node.tried, name)]
        yield _node(node.id) + "".join([f", {effect}" for effect in effects])
        for site in node.sites:
            goal, facts = site.state.substitution.resolve(site.goal), list(map(_fact, site.state.facts))
            writer = fixpoint.program.writer.about(*site.state.heads, *facts, goal, singletons=True)
            known = f" knowing {goals_text(writer, facts)}" if facts else ""
            yield f"  {goals_text(writer, site.state.heads)} calls {writer.write(goal)}{known}"


def _overlap(overlap: Overlap) -> str:
    return f"call {overlap.call.line}:{overlap.call.column} at head {overlap.head + 1}"


def devils_text(devils: DevilsRules) -> Iterator[str]:
    calls = devils.calls
    for source in calls.program.rules:
        for target in calls.fed_by(source):
            for devil in devils.own(source)[0] if target is source else devils.singles(source, target):
                yield f"{devil.name}: {'; '.join([_overlap(overlap) for _, overlap in devil.overlaps])}"
                yield f"  {paper_form(devil, calls.program.writer)}"


def _symbols(formula: Atom | Linear) -> str:
    names: dict[str, Term] = {
        name: name for name in (formula if isinstance(formula, Linear) else formula.expression).names
    }
    return _PLAIN.write(as_expression(formula, names) if isinstance(formula, Linear) else as_comparison(formula, names))


def dependency_pairs_text(problem: Problem) -> Iterator[str]:
    transitions = problem.transitions(sizes=True)
    for node in problem.fixpoint.nodes:
        for pair in [pair for head in range(len(node.heads)) for pair in pairs_into(problem.fixpoint, node, head)]:
            # The place of a call inside a built-in's clauses says nothing to the reader of this file.
            where = f": {_overlap(pair.overlap)}" if pair.overlap.call.source is problem.fixpoint.program.source else ""
            yield f"{_node(pair.source.id)} to {_node(node.id)}{where}"
            for transition in transitions.of(pair):
                updates = [f"{name} := {_symbols(value)}" for name, value in transition.update.items()]
                yield f"  if {', '.join(map(_symbols, transition.guard)) or 'true'} then {', '.join(updates) or 'true'}"


def data_text(value: object, writer: Writer) -> str:
    """A claim, a certificate or any part of one."""
    if isinstance(value, Atom | Linear):
        return _symbols(value)
    if isinstance(value, NodeId):
        return _node(value)
    if isinstance(value, Key | CallPattern):
        return _target(value)
    if isinstance(value, Symbolic):
        return f"{value.measure.names[0]}:{value.sort.name.lower()}"
    if isinstance(value, Struct):
        return writer.write(
            map_variables(value, lambda var: Var(data_text(var, writer)) if isinstance(var, Symbolic) else var)
        )
    if isinstance(value, Goal):
        return type(value).__name__
    if is_dataclass(value):
        parts = [f"{part.name}={data_text(getattr(value, part.name), writer)}" for part in fields(value)]
        return f"{type(value).__name__}({', '.join(parts)})"
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join([f"{data_text(key, writer)}: {data_text(item, writer)}" for key, item in value.items()])
            + "}"
        )
    if isinstance(value, tuple | frozenset):
        items = [data_text(item, writer) for item in value]
        return f"[{', '.join(items if isinstance(value, tuple) else sorted(items))}]"
    return str(value)
