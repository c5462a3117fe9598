(** * The statements that neither call nor loop *)

From Gc0 Require Export Simulation.

Section Statements.
  Context {P : program} {J : solver} {L : ledger} {given_setting : setting P J L}.

  (** The verifier's picture of the call that is under way. *)
  Record suits (ux : unit_context) (act : activation) (w : memory) (V : valuation) : Prop := {
    same_function : verifying ux = running act;
    ensures_framed : frames_itself (ensures (running act)) = true;
    entry_true : binds V (entry_values ux) (arguments (passed act));
    memory_sane : sane (kept_back act) w;
    kept_valid : valid V (cells w) (owner (kept_back act)) (kept_heap ux) }.

  Definition only_changes (changed : list variable) (env env' : variable -> Z) : Prop :=
    forall x, ~ In x changed -> env' x = env x.

  (** What is claimed of a statement that starts with [w] and [env]. *)
  Definition leads (act : activation) w env (changed : list variable) (c : completion) (_ : unit) s' V : Prop :=
    match c with
    | Next w' env' saved => describes w' env' saved V s' /\ evolves w w' /\ only_changes changed env env'
    | Returned w' result =>
        meets_formula w' (arguments (result :: passed act)) (ensures (running act)) /\
        evolves (regain (kept_back act) w) w'
    end.

  Definition simulates (first : activation -> stmt -> memory -> _ -> list flag -> progress completion) second
    (st : stmt) : Prop :=
    forall ux act w env saved s,
      triple (fun V => describes w env saved V s /\ suits ux act w V) s (exec survives_write ux st)
             (agree (first act st w env saved) (fun fuel => second fuel act st w env saved)) (leads act w env
               (assigned st)).

  Definition sound_with (fuel : nat) : stmt -> Prop := simulates (execute one fuel) (execute other).

  (** The same with one more unit of fuel, and [execute] unrolled. *)
  Definition sound_after (fuel : nat) : stmt -> Prop :=
    simulates (statement one fuel (execute one fuel) (iterate one fuel))
              (fun fuel => statement other fuel (execute other fuel) (iterate other fuel)).

  Lemma suits_evolves ux act w w' V : suits ux act w V -> evolves w w' -> suits ux act w' V.
  Proof.
    intros [] ?. constructor; eauto using sane_evolves. eapply valid_moved; [eassumption|].
    intros l ?. eauto using kept_untouched.
  Qed.

  Lemma only_changes_none changed env : only_changes changed env env.
  Proof. easy. Qed.

  Lemma only_changes_set x z env : only_changes [x] env (set x z env).
  Proof.
    intros y other. unfold set. destruct (Nat.eqb_spec y x) as [->|]; [destruct other; now left | reflexivity].
  Qed.

  Lemma leads_after act w env changed w1 env1 changed1 c y y' s V :
    leads act w1 env1 changed1 c y s V -> evolves w w1 -> only_changes changed env env1 -> incl changed1 changed ->
    leads act w env changed c y' s V.
  Proof.
    intros later ? before ?. destruct c; cbn in *.
    - destruct later as (? & ? & since). split; [|split]; eauto using evolves_trans. intros x ?. rewrite since; auto.
    - destruct later. eauto using evolves_trans, evolves_regain.
  Qed.

  Lemma leads_resembles act w env changed c y y' a b V :
    leads act w env changed c y a V -> resembles V a b -> leads act w env changed c y' b V.
  Proof.
    destruct c; cbn; trivial. intros [fine ?] alike. split; [apply (invariant_resembles _ _ fine alike) | assumption].
  Qed.

  Hint Resolve evolves_refl only_changes_none only_changes_set describes_assign describes_enter : core.

  Variable fuel : nat.

  Ltac start := intros ux act w env saved s; cbn [exec statement assigned].

  Lemma skip_sound : sound_after fuel Skip.
  Proof. start. arrive. known. Qed.

  Lemma error_sound : sound_after fuel Error.
  Proof. start. apply triple_ended. Qed.

  Lemma assign_sound n x e : sound_after fuel (Assign n x e).
  Proof. start. both eval_here_sound. intros. unfold assign. arrive. cbn. auto. Qed.

  Lemma print_sound n e : sound_after fuel (Print n e).
  Proof. start. both eval_here_sound. intros. arrive. cbn. auto using evolves_print. Qed.

  Lemma assert_sound n e : sound_after fuel (Assert n e).
  Proof.
    start. both eval_here_sound. intros saved' fact s'.
    pose proof (fun V => has_value_truth V fact (value (cells w) env e)).
    destruct (is_true _); [|apply triple_ended]. unfold assume. arrive. split; [apply invariant_assume|]; auto.
  Qed.

  Lemma seq_sound a b : sound_with fuel a -> sound_with fuel b -> sound_after fuel (Seq a b).
  Proof.
    intros first second. start. both first. intros [w1 env1 saved1|w1 result] [] s1.
    - eapply triple_consequence; [apply second | eauto | |].
      + intros V ([] & ? & ? & _). eauto using suits_evolves.
      + intros c y s2 V (_ & _ & ? & before) later.
        apply (leads_after _ _ _ _ _ _ _ _ _ _ _ _ later); auto with datatypes.
        intros x ?. apply before. auto with datatypes.
    - eapply triple_any; [apply agree_going|]. now intros ? ? ? [_ ?].
  Qed.

  Lemma if_sound n c a b : sound_with fuel a -> sound_with fuel b -> sound_after fuel (If n c a b).
  Proof.
    intros yes no. start. both eval_here_sound. intros saved' test s1.
    pose proof (fun V => has_value_truth V test (value (cells w) env c)).
    apply (triple_branch (is_true (value (cells w) env c))); [known | | eauto using leads_resembles].
    destruct (is_true _); (eapply triple_consequence; [apply yes || apply no | eauto | known |]);
      intros ? ? ? ? _ later; apply (leads_after _ _ _ _ _ _ _ _ _ _ _ _ later); auto with datatypes.
  Qed.

  Lemma write_sound n base f e : sound_after fuel (Write n base f e).
  Proof.
    start. unfold exec_write. both eval_here_sound. intros saved1 object s1.
    eapply together; [apply (perform_sound _ _ _ env), require_not_null_sound | known |]. intros [] [] s2.
    both eval_here_sound. intros saved2 new s3.
    eapply together; [apply (perform_sound _ _ _ env), obtain_sound | known |]. intros [] old s4.
    apply triple_tail. advance. eapply triple_ret; [apply agree_going|].
    intros V [earlier ([_ ?]%all_pass_one%holds_field & fine & _)]. unpack. split; [|auto using evolves_store].
    apply (describes_heap w); [exact fine|]. apply write_valid; trivial. apply fine.
  Qed.

  Lemma alloc_sound x fields : sound_after fuel (Alloc x fields).
  Proof.
    start. unfold exec_alloc, assume, assign. apply (triple_fresh (fun _ => unused w)). intros object. advance.
    apply triple_tail. advance. eapply triple_ret; [apply agree_going|].
    intros V [[fine [_ _ _ [positive allocated _] _]] is_new]. split; [|auto using evolves_allocate].
    apply describes_assign; [|assumption]. pose proof (heap_valid _ _ _ _ _ _ fine) as old. cbn in old.
    assert (not_null : is_true (unused w) = true) by (apply negb_true_iff, Z.eqb_neq; lia).
    assert (old' : valid V (cells (allocate fields w)) (owner (owned w)) (map (older_than object) (heap s))).
    { eapply valid_moved; [apply (valid_older _ _ _ _ _ _ old is_new); intros l ?%allocated; lia|].
      intros l is_owned. split; [assumption|]. apply allocated in is_owned. cbn.
      destruct (Z.eqb_spec (fst l) (unused w)); [lia | reflexivity]. }
    apply invariant_add_all; [apply invariant_assume|].
    - apply (describes_heap _ _ _ _ _ (allocate fields w) _ fine).
      apply (valid_moved _ _ _ _ _ _ old'). intros l ?. split; [apply in_or_app; now right | reflexivity].
    - autorewrite with truth. rewrite (has_value_truth _ _ _ is_new), not_null. apply forallb_forall. intros k listed.
      pose proof (proj1 old k listed) as is_good. unfold good in is_good. destruct (subject k); [|reflexivity].
      autorewrite with truth. apply implb_true_iff. intros [[_ ?%allocated]%holds_field _]%is_good.
      rewrite is_new. apply negb_true_iff, Z.eqb_neq. cbn in *. lia.
    - apply (valid_union V _ _ (owner (map (pair (unused w)) fields)) _ _ _ old').
      + split.
        * intros ? (f & <- & ?%nodup_In)%in_map_iff _.
          apply good_new; rewrite (locate_field _ _ _ f is_new);
            [apply holds_field; split; [|apply in_map]; assumption|].
          intros way. cbn. now rewrite Z.eqb_refl.
        * apply pairwise_map, (pairwise_weaken _ _ _ (pairwise_nodup _ (NoDup_nodup _ _))).
          intros f g _ _ ? _ _ _ l ->%covers_field_iff [=]%covers_field_iff. auto.
      + intros l ?%allocated (f & <- & _)%in_map_iff. cbn in *. lia.
      + intros l ?. apply in_or_app. tauto.
  Qed.

  Lemma spec_assert_sound n phi : sound_after fuel (SpecAssert n phi).
  Proof.
    start. unfold exec_assert. both check_here_sound. intros saved' claimed s1. arrive. split; [|auto].
    destruct (home _ _); [|destruct (proves _ _)]; trivial. eapply invariant_remember; eassumption.
  Qed.

  Lemma fold_sound n p args : sound_after fuel (Fold n p args).
  Proof.
    start. unfold exec_fold, meet. advance.
    eapply together; [apply eval_all_here_sound | intros V []; now apply invariant_imprecise |].
    intros saved1 ts s1. both (check_sound fuel (AtFold n) w env). intros saved2 body s2.
    eapply triple_quiet; [apply (make_room_sound (scene_of w env saved2)) | unpack; split; eassumption |]. intros g s3.
    apply triple_tail. advance. eapply triple_ret; [apply agree_going|].
    intros V [[[_ [_ values]] (_ & ? & _ & ?)] [fine room]]. split; [|auto].
    apply invariant_add; [exact fine | | apply nothing_pending].
    apply valid_add; [apply fine | apply good_new |]; cbn [new_chunk subject group];
      rewrite (locate_instance _ _ _ p values).
    - now apply holds_instance.
    - assumption.
    - apply (vacant_less _ _ _ _ _ _ room), covers_instance_iff.
  Qed.

  Lemma unfold_sound n p args : sound_after fuel (Unfold n p args).
  Proof.
    start. unfold exec_unfold, meet. advance. set (values := map (value (cells w) env) args).
    eapply together; [apply eval_all_here_sound | intros V []; now apply invariant_imprecise |]. intros saved1 ts s1.
    eapply together; [apply (perform_sound _ _ _ env), obtain_sound | known |]. intros [] whole s2.
    apply triple_witness. intros _ [_ [instance%all_pass_one _]]. set (S := scene_of w env saved1).
    eapply triple_quiet; [apply (make_room_sound S) | unpack; split; [eassumption | eapply sole_footprint; eauto] |].
    intros g s3. apply triple_tail. eapply triple_quiet.
    - eapply (follow_passing S);
        [apply (produce_sound S) with (env := arguments values) (earlier := []) (pending := []); easy|].
      apply holds_instance, instance.
    - unpack. split; [eapply (invariant_open S); eassumption | known].
    - intros. arrive. split; [eapply describes_saved; eassumption | auto].
  Qed.
End Statements.

Global Hint Resolve evolves_refl only_changes_none only_changes_set describes_assign describes_enter describes_store :
  core.
