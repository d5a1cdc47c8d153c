"""A random program of several files, as it is being written.

Its one recursion is `c(N) <=> N > 0 | STEP, c(M)`, where the step gets from `N` to `M` by detours: through imports,
meta-calls, grammar rules and so on. At the end of them stands `M is N - 1`, which stops, or `M is N`, which loops. Each
detour also lays a decoy, with the opposite end, where a loader that errs would look. No detour needs to know which of
the two really runs, since SWI-Prolog is asked.
"""

from collections import Counter

from differential.oracle import MAIN

CHR = "use_module(library(chr))"


class File:
    """The parts of a file, in the order in which they are written."""

    def __init__(self, name, module):
        self.name, self.module = name, module
        self.exports, self.directives, self.constraints, self.sentences = [], [], [], []

    @property
    def text(self):
        lines = [f"module({self.module}, [{', '.join(self.exports)}])"] if self.module else []
        lines += [CHR] if self.constraints else []
        lines += self.directives + [f"chr_constraint {constraint}" for constraint in self.constraints]
        return "".join(f"{line}.\n" for line in [*[f":- {line}" for line in lines], *self.sentences])


class Project:
    def __init__(self, pick, detours):
        self.pick, self._detours, self._counts = pick, list(detours), Counter()
        self.stops, self.features, self.has_side_effects = pick.random() < 0.5, set(), False
        self.main = File(MAIN, pick.choice([None, "main"]))
        self.files = [self.main]
        self.may_post = True  # False in a guard

    def one_of(self, feature, *kinds):
        """Choose, and note the choice among the program's features."""
        kind = self.pick.choice(kinds)
        self.features.add(f"{feature}: {kind}")
        return kind

    def maybe(self, odds=0.5):
        return self.pick.random() < odds

    def fresh(self, stem):
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem]}"

    def shuffled(self, *items):
        return self.pick.sample(items, len(items))

    def module(self, *exports):
        name = self.fresh("m")
        self.files.append(File(f"{name}.pl", name))
        self.files[-1].exports += exports
        return self.files[-1]

    def plain_file(self):
        self.files.append(File(f"{self.fresh('part')}.pl", None))
        return self.files[-1]

    def end(self, stops, x, y):
        if stops:
            return f"{y} is {x} - {self.pick.choice([1, 1, 2])}"
        return self.pick.choice([f"{y} is {x}", f"{y} is {x}", f"{y} is {x} + 1"])

    def real(self, file, x, y):
        """A goal for this file that gets from x to y by the detours that are left."""
        return self._detours.pop()(self, file, x, y) if self._detours else self.end(self.stops, x, y)

    def decoy(self, _file, x, y):
        return self.end(not self.stops, x, y)

    def twist(self, x, y):
        """A goal that turns a step that stops into one that loops, and the other way round."""
        return f"{y} is {x} + 2" if self.stops else f"{y} is {x} - 2"

    def clause(self, file, name, way):
        file.sentences.append(f"{name}(X, Y) :- {way(file, 'X', 'Y')}")

    def define(self, file, name, way):
        """Define name/2 by a clause, or now and then as a constraint."""
        if self.may_post and (file.module or file is self.main) and self.maybe(0.1):
            self.features.add("modules: constraint as a definition")
            file.constraints.append(f"{name}/2")
            file.sentences.append(f"{name}(X, Y) <=> {way(file, 'X', 'Y')}")
        else:
            self.clause(file, name, way)

    def provider(self, name, way, exported=True):
        """A new module that defines name/2."""
        module = self.module(*([f"{name}/2"] if exported else []))
        self.define(module, name, way)
        return module
