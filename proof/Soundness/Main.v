(** * A verified program ends with its residual checks as it does with all of them *)

From Gc0 Require Export Loops.

Section TwoPlans.
  Context {P : program} {J : solver} {L : ledger} {given_setting : setting P J L}.

  Lemma statements_sound fuel : forall st, sound_with fuel st.
  Proof.
    induction fuel as [[|fuel] IH] using lt_wf_ind; intros st ux act w env saved s; [now intros ? ? _ _ _ ? _|].
    assert (unrolled : sound_after fuel st).
    { destruct st; auto using skip_sound, seq_sound, assign_sound, write_sound, alloc_sound, call_sound, if_sound,
        while_sound,
        return_sound, print_sound, error_sound, assert_sound, spec_assert_sound, fold_sound, unfold_sound. }
    eapply triple_consequence; [apply (unrolled ux act w env saved) | | eauto..]. intros post alike.
    now apply agree_next.
  Qed.

  Lemma same_ending o : ends P one o -> ends P other o.
  Proof.
    intros [fuel ran]. unfold ends, run in *.
    assert (start : sane [] empty_memory) by now constructor.
    pose proof (function_sound fuel (statements_sound fuel) launcher [] empty_memory (in_eq _ _) start (Forall_nil _))
      as alike.
    cbv zeta in alike. change (save_formula _ _ _ _ (requires launcher) []) with (@nil flag) in alike.
    destruct (execute one fuel _ _ _ _ _); [apply proj1 in alike | | discriminate];
      destruct alike as [enough same]; exists enough; now rewrite same.
  Qed.
End TwoPlans.

(** [more] makes each check that [less] makes. *)
Definition includes (more less : plan) : Prop :=
  forall at_site duty saved, less at_site duty saved = true -> more at_site duty saved = true.

Lemma only_due checks r saved :
  In r checks -> (forall f, In f (excuses r) -> ~ In f saved) -> only checks (check_site r) (check_duty r) saved = true.
Proof.
  intros ? unexcused. apply existsb_exists. exists r. split; [assumption|]. destruct (duty_eq_dec _ _); [|easy].
  apply forallb_forall. intros f ?%unexcused. now destruct (in_dec _ _ _).
Qed.

(** Past the last predicate there is only [?], of which nothing is claimed. *)
Lemma each_predicate {P : program} {J : solver} p :
  is_well_formed = true -> facts_are_closed p = true /\ frames_itself (body_of p) = true.
Proof.
  intros [checked _]%andb_true_iff. rewrite forallb_forall in checked.
  destruct (lt_dec p (length predicates)); [apply andb_true_iff, checked, in_seq; lia|].
  unfold facts_are_closed, body_of, has_precise_body, close. rewrite !nth_overflow; [easy | lia|].
  destruct (length predicates) eqn:count; cbn; rewrite map_length; lia.
Qed.

(** Any two plans that make the residual checks are alike. So a needless check changes nothing. *)
Theorem residual_checks_suffice (J : solver) (P : program) checks :
  sound J -> verify J P = Some checks ->
  forall first second, includes first (only checks) -> includes second (only checks) ->
  forall o, ends P first o -> ends P second o.
Proof.
  unfold verify, verify_with. intros is_sound verified first second ? ?.
  destruct (_ && _) eqn:accepted; [|discriminate]. apply andb_true_iff in accepted as [well_formed unrefused].
  pose (L := {| no_refusal := refusal_free _ unrefused |}).
  assert (obeying : forall needs, includes needs (only checks) -> obeys needs).
  { intros needs more r saved noted ?. apply more, only_due; trivial.
    replace checks with (residuals (all_notes survives_write)) by congruence.
    apply in_flat_map. exists (Check r). split; [exact noted | now left]. }
  unshelve refine (@same_ending P J L {| one := first; other := second |}); auto.
  - intros p. now apply each_predicate.
  - intros p. now apply each_predicate.
  - intros f listed. split; [intros note ?; apply in_flat_map; eauto|]. destruct listed as [<-|listed]; [easy|].
    apply andb_true_iff in well_formed as [_ contracts]. rewrite forallb_forall in contracts.
    now apply andb_true_iff, contracts.
Qed.

Theorem soundness (J : solver) (P : program) checks :
  sound J -> verify J P = Some checks -> forall o, ends P (only checks) o <-> ends P everything o.
Proof. intros is_sound verified o. split; now apply (residual_checks_suffice J P checks). Qed.
