% The program's files: where they are, what their text is, and what is noted about places in them.
%
% chr2devil hands over the decoded text of each file that it has read. In src/main.pl, the spec lib/help leads to
% src/lib/help.pl, and SWI-Prolog reads that path from the text that was handed over.

:- module(chr2devil_sources,
          [ supply/2, supplied/3, is_trusted/0, mode/1, set_mode/1, find_source/3, find_sources/3, add_alias/4,
            source_name/2, here/1, note/1, note/2, noted/2
          ]).

:- set_module(base(system)).

:- use_module(library(lists), [member/2]).
:- use_module(guard).

:- dynamic text/4, working_folder/1, mode/1, alias/3, noted/2.

% The mode is untrusted or trusted for a replay, and counting for a run.
set_mode(Mode) :- assertz(mode(Mode)).

is_trusted :- \+ mode(untrusted).

% Each file is file(Path, Copy, NeedsChr), where Copy holds its text in UTF-8.
supply(Files, WorkingFolder) :-
    assertz(working_folder(WorkingFolder)),
    forall(member(file(Name, Copy, NeedsChr), Files),
           (   setup_call_cleanup(open(Copy, read, In, [encoding(utf8), bom(false)]), read_string(In, _, Text), close(In)),
               absolute_file_name(Name, Path),
               assertz(text(Path, Name, Text, NeedsChr))
           )).

supplied(Path, Text, NeedsChr) :- supplied(Path, _, Text, NeedsChr).

supplied(Path, Name, Text, NeedsChr) :-
    (   text(Path, Name, Text, NeedsChr)
    ->  true
    ;   \+ in_library(Path),
        text(Other, Name, Text, NeedsChr),
        same_file(Path, Other)
    ->  true
    ).

% ---- Places

% The sentence that is being read, as at(File, Line, Offset). A file goes by the name under which it was handed over.
here(at(Name, Line, Offset)) :-
    prolog_load_context(file, Path),
    prolog_load_context(term_position, Position),
    !,
    source_name(Path, Name),
    stream_position_data(line_count, Position, Line),
    stream_position_data(char_count, Position, Offset).
here(at('', 0, 0)).

source_name(Path, Name) :- ( supplied(Path, Name, _, _) -> true ; Name = Path ).

note(What) :- here(Place), note(What, Place).

note(What, Place) :- assertz(noted(What, Place)).

% ---- Finding files

% The program's aliases are kept here, so that neither the autoloader nor a library looks into its folders.
add_alias(Rank, Alias, Target, Folder) :- assertz(alias(Rank, Alias, Target-Folder)).

% find_source(+Spec, +Folder, -Path) is semidet. A file is taken as .chr or .pro only if SWI-Prolog would find none.
find_source(Spec, Folder, Path) :-
    member(Extensions, [['.pl', '.prolog', ''], ['.chr', '.pro']]),
    stem(Spec, Folder, 0, Stem),
    member(Extension, Extensions),
    atom_concat(Stem, Extension, Name),
    exists_file(Name),
    !,
    absolute_file_name(Name, Path).

% As consult/1 does, with wildcards.
find_sources(Pattern, Folder, Paths) :-
    path_text(Pattern, Text),
    member(Wildcard, [*, ?, '[', '{']),
    sub_atom(Text, _, _, _, Wildcard),
    stem(Pattern, Folder, 0, Stem),
    expand_file_name(Stem, Paths),
    Paths = [First|_],
    exists_file(First),
    !.

stem(Spec, Folder, _, Stem) :-
    path_text(Spec, Name),
    !,
    (   is_absolute_file_name(Name)
    ->  Stem = Name
    ;   base(Folder, Base),
        atomic_list_concat([Base, Name], /, Stem)
    ).
stem(Spec, Folder, Depth, Stem) :-
    Depth < 8,      % aliases can form a cycle
    compound(Spec),
    Spec =.. [Alias, Inner],
    path_text(Inner, Name),
    (   alias_stem(first, Alias, Name, Depth, Stem)
    ;   absolute_file_name(Spec, Stem, [solutions(all), file_errors(fail)]),
        in_library(Stem)
    ;   alias_stem(last, Alias, Name, Depth, Stem)
    ;   Alias \== library,
        stem(Name, Folder, Depth, Stem)
    ).

% Once no file is being read, SWI-Prolog looks only in the working folder.
base(Folder, Base) :-
    working_folder(Working),
    ( prolog_load_context(stream, _) -> member(Base, [Folder, Working]) ; member(Base, [Working, Folder]) ).

alias_stem(Rank, Alias, Name, Depth, Stem) :-
    alias(Rank, Alias, Target-Folder),
    Deeper is Depth + 1,
    stem(Target, Folder, Deeper, Base),
    atomic_list_concat([Base, Name], /, Stem).

path_text(Spec, Text) :-
    (   ( atom(Spec) ; string(Spec) )
    ->  atom_string(Text, Spec)
    ;   nonvar(Spec),
        Spec = Left/Right,
        path_text(Left, Folder),
        path_text(Right, Name),
        atomic_list_concat([Folder, Name], /, Text)
    ).
