"""The programs of the long test: random rules, the same under options and flags, and projects with detours.

`mixed(7)` is the same `Sample` on every run.
"""

import random
from dataclasses import replace

from differential import goal_detours, module_detours
from differential.goal_detours import chr_option, flag
from differential.programs import Sample, generate
from differential.project import CHR, Project

DETOURS = module_detours.DETOURS + goal_detours.DETOURS


def mixed(seed):
    """Of ten seeds in a row, two give plain rules, one gives rules with settings, and seven give projects."""
    kind = seed % 10
    return generate(seed) if kind in (0, 5) else with_settings(seed) if kind == 9 else with_detours(seed)


def with_settings(seed):
    sample, p = generate(seed), Project(random.Random(f"settings {seed}"), [])
    settings = [p.pick.choice([chr_option, chr_option, chr_option, flag])(p) for _ in range(p.pick.choice([1, 1, 2]))]
    text = sample.text.replace(f":- {CHR}.\n", "".join(f":- {line}.\n" for line in [CHR, *settings]))
    return replace(sample, text=text, features=frozenset({"rules: with settings", *p.features}))


def with_detours(seed, detours=DETOURS):
    pick = random.Random(f"detours {seed}")
    p = Project(pick, pick.choices(detours, k=pick.choice([1, 1, 1, 2, 2, 3])))
    main, mode = p.main, pick.choice(["+int", "+int", "?"])
    main.exports.append("c/1")
    main.constraints.append(f"c({mode})")
    place = p.one_of("step", "in the body", "in the body", "in the body", "in the guard", "in a clause")
    p.may_post = place != "in the guard"
    step = p.real(main, "N", "M")
    main.sentences += {
        "in the body": [f"c(N) <=> N > 0 | {step}, c(M)"],
        "in the guard": [f"c(N) <=> N > 0, {step} | c(M)"],
        "in a clause": ["c(N) <=> N > 0 | next(N)", f"next(N) :- {step}, c(M)"],
    }[place]
    if p.maybe(0.15):
        pick.choice([file for file in p.files if file.constraints]).directives.append(chr_option(p))
    if p.maybe(0.05):
        pick.choice(p.files).directives.append(flag(p))
    others = {file.name: file.text for file in p.files[1:]}
    features = frozenset(p.features)
    return Sample(seed, main.text, {"c": "n"}, {"c": [mode]}, others, features, p.has_side_effects, tours=("c(1)",))
