"""How the CHR compiler is told to translate the rules.

`:- chr_option(debug, off).` makes it trust the declarations, where it would otherwise check them, and simplify guards.
"""

from chr2devil.values import frozen


@frozen
class Compilation:
    guards_lock: bool = True  # False if `check_guard_bindings` is off
    locks_raise: bool = False  # `check_guard_bindings` is `error`
    is_optimised: bool = False  # the compiler trusts the declarations, and may reorder partners and tests
    simplifies_guards: bool = False  # it drops the tests that it takes to be implied
    keeps_impossible_rules: bool = True  # it emits a rule that it takes never to fire, and may drop all its matching
