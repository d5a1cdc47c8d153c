"""The predicates without a record that can change what other goals mean.

An unseen goal may bind and copy its arguments. `dynamic/1` and `nb_set_dict/3` do more, so no proof passes them. The
lists come from reading all of the system predicates and the exports of the modelled libraries, in SWI-Prolog 9.0.4.
"""

from chr2devil.builtins.record import Effect
from chr2devil.builtins.table import BUILTINS
from chr2devil.frontend.catalogue import autoloaded, is_system
from chr2devil.syntax.terms import Key


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CHANGE_CODE = _names(
    """
    abolish add_import_module arithmetic_function attach_packs autoload autoload_path call_shared_object_function
    char_conversion cli_enable_development_system compile compile_aux_clauses compile_predicates consult
    copy_predicate_clauses create_prolog_flag delete_import_module det discontiguous dynamic ensure_loaded
    expects_dialect format_predicate import initialization initialize load_files load_quasi_quotation_syntax
    load_test_files lock_predicate meta_predicate module module_transparent multifile on_signal open_shared_object
    prolog_flag prolog_listen qcompile reconsult redefine_system_predicate reexport register_iri_scheme
    reload_library_index require
    set_base_module set_feature set_module set_prolog_flag system_mode system_module table
    thread_local unknown unload_file unlock_predicate untable unwrap_predicate use_foreign_library use_module
    """
)
# These matter only while text is still to be read.
_CHANGE_READING = _names(
    "begin_tests cd chdir current_stream end_tests export op pop_operators push_op push_operators working_directory"
)
# These change terms in place, or take over the control.
_CHANGE_RUNS = _names(
    """
    add_nb_set b_set_dict break call_continuation del_attrs ht_del ht_put ht_put_new ht_update nb_link_dict nb_linkarg
    nb_linkval nb_rb_insert nb_rb_set_node_value nb_set_dict nb_setarg prolog prolog_choice_attribute prolog_cut_to
    prolog_frame_attribute put_attrs reset setarg shift_for_copy undo
    """
)
# These make a term that is nowhere in the text.
MAKE_NAMES = _names(
    """
    atom_chars atom_codes atom_concat atom_string atom_to_term atomic_list_concat char_code concat_atom downcase_atom
    format name read read_clause read_term read_term_from_atom string_to_atom sub_atom term_string term_to_atom
    with_output_to
    """
)


def changes_code(key: Key) -> bool:
    """Also true of what is not known: an internal predicate, or one from a library that is not modelled."""
    if key in BUILTINS:
        return Effect.REDEFINES in BUILTINS[key].effects
    if is_system(key):
        return key.name in _CHANGE_CODE
    library = autoloaded(key)
    return key.name.startswith("$") or (library is not None and (key.name in _CHANGE_CODE or not library.is_modelled))


def may_name_a_change(name: str) -> bool:
    """For a closure, whose arity is not known."""
    return name in _CHANGE_CODE or name.startswith("$") or name == "wrap_predicate"


def changes_reading(name: str) -> bool:
    return name in _CHANGE_READING


def changes_runs(key: Key) -> bool:
    if key.name == "chr update_mutable":
        return True
    return changes_code(key) or (key.name in _CHANGE_RUNS and (is_system(key) or autoloaded(key) is not None))


def may_name_a_change_of_runs(name: str) -> bool:
    """For a closure, whose arity is not known."""
    return name in _CHANGE_RUNS or may_name_a_change(name)
