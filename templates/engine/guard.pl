% The guard inside the engine. It wraps the primitives through which all of Prolog reaches files and processes.
%
% Sockets and most ways to start a process lie in foreign libraries, so it is enough that none can be loaded. A call
% such as tell(f) never starts: the engine replies tripped(tell, 1) and stops.

:- module(chr2devil_guard, [note_library_folders/0, library_folder/1, in_library/1, guard/1]).

:- set_module(base(system)).

:- use_module(library(lists), [member/2]).
:- use_module(library(prolog_wrap), [wrap_predicate/4]).
:- use_module(replies).

:- dynamic library_folder/1.

% SWI-Prolog's own folders, as they are before any program is read.
note_library_folders :-
    forall(( member(Alias, [swi, library, autoload]),
             Spec =.. [Alias, '.'],
             absolute_file_name(Spec, Folder, [solutions(all), file_errors(fail)]),
             \+ in_library(Folder)
           ),
           assertz(library_folder(Folder))).

in_library(Path) :-
    atom(Path),
    library_folder(Folder),
    atom_concat(Folder, Rest, Path),
    ( Rest == '' -> true ; sub_atom(Rest, 0, 1, _, /) ),
    \+ sub_atom(Rest, _, _, _, '/..'),
    !.

% guard(+Kind): from now on, calls of this kind trip the guard. Libraries can still be found and read.
% Only what is written in C is wrapped, since the rest has to call it.
guard(Kind) :-
    set_prolog_flag(access_level, system),
    forall(( primitives(Kind, Names), member(Name, Names), current_predicate(Name, system:Head),
             predicate_property(system:Head, foreign)
           ),
           wrap_predicate(system:Head, chr2devil_guard, Wrapped, (chr2devil_guard:check(Head), Wrapped))),
    set_prolog_flag(access_level, user).

primitives(access, [
    open, see, tell, append, protocol, protocola, tmp_file, '$tmp_file_stream', '$chdir', '$mark_executable',
    delete_file, rename_file, make_directory, delete_directory, '$rc_handle',
    '$open_wic', '$qlf_open', '$qlf_info', '$qlf_sources', '$qlf_versions', '$qlf_is_file',
    shell, open_xterm, '$trap_gdb', '$open_shared_object', open_shared_object, call_shared_object_function
]).
% The loader needs these to find the program's files, so they are guarded once it is done.
primitives(probes, [
    access_file, exists_file, exists_directory, directory_files, expand_file_name, read_link, same_file, size_file,
    time_file
]).
primitives(unwrapping, [unwrap_predicate]).

check(Goal) :-
    (   reads(Goal, Paths),
        forall(member(Path, Paths), in_library(Path))
    ->  true
    ;   functor(Goal, Name, Arity),
        last_reply(tripped(Name, Arity))
    ).

reads(open(Path, Mode, _), [Path]) :- !, Mode == read.
reads(open(Path, Mode, _, _), [Path]) :- !, Mode == read.
reads(same_file(Path, Other), [Path, Other]) :- !.
reads(Goal, [Path]) :-
    Goal =.. [Name, Path|_],
    (   primitives(probes, Names)
    ;   Names = ['$qlf_info', '$qlf_sources', '$qlf_versions', '$qlf_is_file']
    ),
    memberchk(Name, Names),
    !.
