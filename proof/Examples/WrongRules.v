(** * The theorem is false for two tempting rules for a write *)

From Gc0 Require Import Solver Main Fuel.

Definition is_sound_rule (write_rule : program -> place term -> sieve) : Prop :=
  forall (J : solver) (P : program) checks, sound J -> verify_with (write_rule P) = Some checks ->
  forall o, ends P (only checks) o <-> ends P everything o.

Theorem right_rule_is_sound : is_sound_rule (@survives_write).
Proof. exact soundness. Qed.

(** It is enough to find a program that passes its residual checks, and fails another. *)
Lemma refuted_by (P : program) write_rule :
  match @verify_with P case_splitter (write_rule P) with Some checks => run (only checks) 20 | None => None end =
    Some (Exit 0, []) ->
  run everything 20 = Some (CheckFailed, []) ->
  ~ is_sound_rule write_rule.
Proof.
  destruct (verify_with _) as [checks|] eqn:verified; [|discriminate]. intros passes fails claimed.
  enough ((Exit 0, []) = (CheckFailed, [] : list Z)) by discriminate. apply (one_outcome everything); [|now exists 20].
  apply (claimed _ _ _ case_splitter_is_sound verified). now exists 20.
Qed.

Definition x := Var 0.
Definition field := 0.
Definition positive := 0.
Definition is_positive := Test 1 (Binary 2 Greater (Read 3 x field) (Const 0)).

(** [x = alloc(T); x->field = 1; establish; x->field = 0; assert positive(x); return 0;] *)
Definition spoils_instance (body : formula) (establish : stmt) : program :=
  let code :=
    Seq (Alloc 0 [field]) (Seq (Write 4 x field (Const 1)) (Seq establish
    (Seq (Write 5 x field (Const 0)) (Seq (SpecAssert 6 (Pred 7 positive [x])) (Return 8 (Const 0)))))) in
  {| predicates := [body]; functions := [{| requires := Unknown; ensures := Unknown; code := code |}]; main := 0 |}.

(** An instance that a run has checked stays in the optimistic heap across a write. *)
Definition keeps_optimistic (P : program) (l : place term) : sieve := fun k others =>
  if group k =? precise_group then survives_write l k others else top.

(** With [predicate positive(T* x) = acc(x->field) && x->field > 0], checked by an assertion. *)
Theorem keeping_an_optimistic_instance_is_unsound : ~ is_sound_rule keeps_optimistic.
Proof.
  apply (refuted_by (spoils_instance (Both (Acc 9 x field) is_positive) (SpecAssert 10 (Pred 11 positive [x]))));
    vm_compute; reflexivity.
Qed.

(** Any instance stays if it is owned beside the field, as it would in separation logic. *)
Definition keeps_neighbours (P : program) (l : place term) : sieve := fun k others =>
  disj (survives_write l k others) (beside l k others).

(** With [predicate positive(T* x) = ? && x->field > 0], which reads what it does not own. *)
Theorem keeping_an_imprecise_instance_is_unsound : ~ is_sound_rule keeps_neighbours.
Proof.
  apply (refuted_by (spoils_instance (Both Unknown is_positive) (Fold 10 positive [x]))); vm_compute; reflexivity.
Qed.
