(** * A precise formula that frames itself needs no more than its footprint *)

From Gc0 Require Export Expressions.

Lemma refusal_free ns : negb (existsb is_refusal ns) = true -> ~ In Refusal ns.
Proof. rewrite negb_true_iff, <- not_true_iff_false, existsb_exists. intros none ?. apply none. now exists Refusal. Qed.

Lemma any_world : world 0 (fun _ => True).
Proof. split; [now exists (fun _ _ => 0%Z) | trivial]. Qed.

Lemma invariant_blank {P : program} h A pending V :
  separable h A (map snd pending) ->
  invariant {| cells_of := h; owns := A; variables_of := fun _ => 0%Z; saved_of := [] |} [] precise_group pending V
    blank.
Proof. intros. constructor; try easy. Qed.

Section Framing.
  Context {P : program} {closed : closed_facts P} {J : solver} {J_sound : sound_solver J}.

  (** The verifier has produced [phi] in a heap of its claims alone. So if those hold with the
      permissions [B], then so does all that [phi] reads. *)
  Lemma framed_by_claims h A B env phi :
    is_precise phi = true -> frames_itself phi = true -> satisfied h A env phi ->
    (forall n c, In (n, c) (claims h env phi) -> holds h B c) -> satisfied h B env phi.
  Proof.
    unfold frames_itself. intros precise framed passing hold. rewrite precise in framed.
    pose (L := {| no_refusal := refusal_free _ framed |}).
    pose (S := {| cells_of := h; owns := B; variables_of := fun _ => 0%Z; saved_of := [] |}).
    pose (cx := context_at Frame AtEntry (negb (is_precise phi))).
    assert (framing : triple (fun _ => True) blank (terms <- fresh_variables ;; produce_at Frame AtEntry terms phi)
                             (along S cx (formula_steps h env [] phi)) (fun _ _ _ _ => True)).
    { apply (triple_fresh_variables env). intros terms.
      eapply triple_consequence; [now apply (produce_at_sound S) | eauto | | trivial].
      intros V [_ ?]. split; [|assumption]. apply invariant_blank.
      split; [|apply (satisfied_separable _ _ _ _ passing)].
      intros ? ([n c] & <- & ?)%in_map_iff. eauto. }
    specialize (framing 0 _ any_world (fun _ true => true) (incl_refl _) (fun _ => True) (fun _ _ _ _ => I)).
    clearbody L. unfold satisfied in *. induction passing as [|[duties t] steps first _ IH]; [constructor|].
    destruct framing as [proved rest]. assert (passes h B t).
    { destruct t; [inversion first; constructor | now apply proved | inversion first; now constructor]. }
    constructor; [|apply IH, rest]; assumption.
  Qed.

  Hypothesis bodies_framed : forall p, frames_itself (body_of p) = true.

  Lemma holds_by_footprint h A c : holds h A c -> precise_claim c = true -> holds h (covers h c) c.
  Proof.
    unfold holds at 1. remember (Has c) as t eqn:is_has. intros passing. revert c is_has.
    induction passing as [| |p args body IH|]; intros c [= <-] precise; [now repeat constructor|].
    apply closure in precise. apply holds_instance, (framed_by_claims h A); trivial; [now apply Forall_forall|].
    intros n c listed. eapply passes_more.
    - apply (IH _ (claim_is_step _ _ _ _ _ [] listed) c eq_refl). eauto using claims_precise.
    - econstructor; eassumption.
  Qed.

  Theorem satisfied_by_footprint h A env phi :
    is_precise phi = true -> frames_itself phi = true -> satisfied h A env phi ->
    satisfied h (covered h (claims h env phi)) env phi.
  Proof.
    intros. apply (framed_by_claims h A); trivial. intros n c listed. eapply passes_more.
    - apply (holds_by_footprint h A); eauto using satisfied_claim, claims_precise.
    - intros l ?. now exists n, c.
  Qed.
End Framing.

Class framed_predicates (P : program) (J : solver) : Prop := bodies_framed : forall p, frames_itself (body_of p) = true.
