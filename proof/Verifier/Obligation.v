(** * The verdict on an obligation, and obtaining a permission *)

From Gc0 Require Export State.

Inductive mode :=
| Require (* the run evaluates this here, so each obligation is proved, checked or refused *)
| Assume (* this is known to evaluate without failure *)
| Frame. (* as [Assume], but each permission must be proved *)

Record context := {
  in_mode : mode;
  at_origin : origin;
  grants : bool; (* what is assumed is imprecise, so reading a location shows that it is owned *)
  into : nat (* the group that is being produced *) }.

Definition context_at (m : mode) (s : site) (grants : bool) : context :=
  {| in_mode := m; at_origin := (s, []); grants := grants; into := precise_group |}.

Definition new_group (cx : context) (s : state) : nat := S (Nat.max (into cx) (last_group (heap s))).

(** How a goal bears on the run's test. *)
Inductive bearing :=
| Exact (* the test passes just when the goal is true *)
| Sufficient (* the goal is only one way to pass *)
| Permission. (* the same, since more may be owned than the heap shows *)

Section Obligation.
  Context {J : solver}.

  Definition was_taken (s : state) (f : flag) : term :=
    for_some snd (filter (fun entry => if flag_eq_dec (fst entry) f then true else false) (met s)).

  (** The branches under which the goal is proved. One inside an earlier excuse adds nothing. *)
  Fixpoint excusing (s : state) (goal excused : term) (candidates : list flag) : list flag :=
    match candidates with
    | [] => []
    | f :: rest =>
        let taken := was_taken s f in
        if proves s (implies taken goal) && negb (proves s (implies taken excused))
        then f :: excusing s goal (disj excused taken) rest
        else excusing s goal excused rest
    end.

  (** A site's own branches are saved only once its checks have passed. *)
  Definition excuses_for (cx : context) (s : state) (goal : term) : list flag :=
    let is_earlier '((at_site, _), _, _) := if site_eq_dec at_site (fst (at_origin cx)) then false else true in
    excusing s goal bottom (filter is_earlier (map fst (met s))).

  (** The table in "What the verifier does": an unproved goal is refused if it may be false in a
      precise state, and is otherwise left to the run. *)
  Definition settle (cx : context) (s : state) (duties : list (node * duty)) (goal : term) : list note :=
    match judge (path s) (disj (imprecise s) goal) with
    | Invalid => [Refusal]
    | Valid | GaveUp =>
        let excuses := excuses_for cx s goal in
        map (fun duty => Check {| check_site := fst (at_origin cx); check_duty := duty; excuses := excuses |}) duties
    end.

  (** Afterwards the test is known to have passed. *)
  Definition require (cx : context) (duties : list (node * duty)) (how : bearing) (goal : term) : rule unit :=
    s <- get ;;
    report (if proves s goal then [] else
            match in_mode cx, how with
            | Require, _ => settle cx s duties goal
            | Frame, Permission => [Refusal]
            | _, _ => []
            end) ;;;
    assume match how with Exact => goal | _ => top end.

  Definition require_not_null (cx : context) (n : node) (object : term) : rule unit :=
    require cx [(n, NotNull)] Exact object.

  (** Requires a permission, and gives its value. One that had to be checked enters the
      optimistic heap, in a group of its own. *)
  Definition obtain (cx : context) (n : node) (l : place term) : rule term :=
    s <- get ;;
    require cx [(n, match l with Field _ _ => Owned | Instance _ _ => Holds end)] Permission (held l (heap s)) ;;;
    match find (fun k => proves s (matches l k)) (heap s) with
    | Some k => ret (contents k)
    | None =>
        unknown <- fresh ;;
        let found := lookup l unknown (heap s) in
        let learns := negb (proves s (held l (heap s))) && match in_mode cx with Require => true | _ => grants cx end in
        update (fun s =>
          if learns then add_chunk s (new_chunk l found (new_group cx s))
          else s) ;;;
        ret found
    end.
End Obligation.
