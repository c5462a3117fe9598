(** * Making one test

    An instance is tested by a walk of its body. A predicate may recur without end, so a walk
    has fuel. *)

From Gc0 Require Export Steps.

Inductive finding (X : Type) := Passed (x : X) | Failed | Unfinished.
Arguments Passed {X}.
Arguments Failed {X}.
Arguments Unfinished {X}.

Definition and_then {X Y} (r : finding X) (rest : X -> finding Y) : finding Y :=
  match r with Passed x => rest x | Failed => Failed | Unfinished => Unfinished end.

Definition insist (b : bool) : finding unit := if b then Passed tt else Failed.

Definition same_location (a b : location) : bool := (fst a =? fst b)%Z && (snd a =? snd b).

Definition among (ls : list location) (l : location) : bool := existsb (same_location l) ls.

Section Walk.
  Context {P : program}.
  Variable cells : location -> Z.
  Variable owned : list location.

  Section Body.
    (** Adds a claim's footprint to the locations that are marked already. *)
    Variable mark : claim -> list location -> finding (list location).

    (** What an expression reads or unfolds must be there, but is not claimed. *)
    Fixpoint evaluable (steps : list step) : finding unit :=
      match steps with
      | [] => Passed tt
      | (_, Fact b) :: rest => and_then (insist b) (fun _ => evaluable rest)
      | (_, Has c) :: rest => and_then (mark c []) (fun _ => evaluable rest)
      | (_, Apart _ _) :: _ => Failed (* no expression has this step *)
      end.

    Fixpoint walk_formula (env : variable -> Z) (phi : formula) (marks : list location) : finding (list location) :=
      match phi with
      | Unknown => Passed marks
      | Test _ e =>
          and_then (evaluable (expr_steps cells env e)) (fun _ =>
          and_then (insist (is_true (value cells env e))) (fun _ => Passed marks))
      | Acc _ e f =>
          and_then (evaluable (expr_steps cells env e)) (fun _ => mark (Field (value cells env e) f) marks)
      | Pred _ p args =>
          and_then (evaluable (flat_map (expr_steps cells env) args)) (fun _ =>
          mark (Instance p (map (value cells env) args)) marks)
      | Both a b => and_then (walk_formula env a marks) (walk_formula env b)
      | When _ c a b =>
          and_then (evaluable (expr_steps cells env c)) (fun _ =>
          if is_true (value cells env c) then walk_formula env a marks else walk_formula env b marks)
      end.
  End Body.

  Fixpoint walk (fuel : nat) (c : claim) (marks : list location) : finding (list location) :=
    match fuel, c with
    | 0, _ => Unfinished
    | S _, Field x f =>
        if is_true x && among owned (x, f) && negb (among marks (x, f)) then Passed ((x, f) :: marks) else Failed
    | S fuel, Instance p args => walk_formula (walk fuel) (arguments args) (body_of p) marks
    end.

  Fixpoint gather (each : claim -> finding (list location)) (cs : list (node * claim)) : finding (list location) :=
    match cs with
    | [] => Passed []
    | (_, c) :: cs => and_then (each c) (fun some => and_then (gather each cs) (fun more => Passed (some ++ more)))
    end.

  (** The locations that a claim covers. This tests nothing, and never fails. *)
  Fixpoint footprint (fuel : nat) (c : claim) : finding (list location) :=
    match fuel, c with
    | 0, _ => Unfinished
    | S _, Field x f => Passed [(x, f)]
    | S fuel, Instance p args => gather (footprint fuel) (claims cells (arguments args) (body_of p))
    end.

  Definition make_test (fuel : nat) (t : test) : finding unit :=
    match t with
    | Fact b => insist b
    | Has c => and_then (walk fuel c []) (fun _ => Passed tt)
    | Apart a b =>
        and_then (footprint fuel a) (fun one =>
        and_then (footprint fuel b) (fun other => insist (negb (existsb (among other) one))))
    end.
End Walk.
