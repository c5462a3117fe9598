(** * Loops, whose one symbolic iteration stands for each of the run's *)

From Gc0 Require Export Calls.

Section Loops.
  Context {P : program} {J : solver} {L : ledger} {given_setting : setting P J L}.
  Variables (n : node) (guard : expr) (invariant : formula) (body : stmt).
  Notation changed := (assigned body).

  Section Inside.
    Hypothesis framed : frames_itself invariant = true.

    (** [s] describes the run before the loop, with [outside] and [first]. *)
    Variables (ux : unit_context) (act : activation) (outside : memory) (first : variable -> Z) (saved : list flag)
      (s : state).
    Notation before w := (fun V => describes outside first saved V s /\ suits ux act w V).
    Notation one_round := (exec_round n guard invariant changed (exec survives_write ux body)).

    Definition round_leads w env (r : round_end) y s' V : Prop :=
      match r with
      | Again w' env' => meets_formula w' env' invariant /\ evolves w w' /\ only_changes changed env env'
      | Leave c => leads act w env changed c y s' V
      end.

    Lemma round_sound fuel w env :
      sound_with fuel body -> meets_formula w env invariant -> only_changes changed first env ->
      triple (before w) s one_round
             (agree (round one fuel (execute one fuel) act n guard invariant body w env saved)
                    (fun fuel => round other fuel (execute other fuel) act n guard invariant body w env saved))
             (round_leads w env).
    Proof.
      intros body_sound met unchanged. unfold exec_round, round. apply (triple_fresh_variables env). intros unknown.
      advance.
      eapply triple_quiet; [apply (produce_alone _ w env saved _ _ _ met) | |].
      { intros V [[[? _ old] _] new].
        assert (binds V (fun x => if member x changed then unknown x else store s x) env).
        { intros x. destruct (member x changed) eqn:assigned; [apply new|].
          rewrite unchanged; [apply old|]. rewrite <- member_iff. congruence. }
        split; [constructor|]; auto using valid_nil, nothing_pending, separable_nil. }
      intros [] s1. both eval_here_sound. intros saved1 test s2.
      pose proof (fun V => has_value_truth V test (value (cells w) env guard)).
      apply (triple_branch (is_true (value (cells w) env guard)));
        [known | | intros [] ? ? ? ? ? _; cbn; eauto using leads_resembles].
      destruct (is_true _); [|arrive; cbn; auto]. both body_sound. intros [w1 env1 saved2|w1 result] [] s3; cbn [leads].
      - both check_here_sound. intros saved3 claimed s4. eapply run_alone; [unpack; now apply share_sound|].
        intros given []. eapply triple_any; [apply agree_going|]. unpack. cbn. eauto using evolves_trans, evolves_less.
      - eapply triple_any; [apply agree_going|]. now intros ? ? ? [_ ?].
    Qed.

    (** Each iteration gives the loop's symbols values anew, in the world from before the loop. *)
    Lemma iterate_sound fuel : (forall less, less < fuel -> sound_with less body) ->
      forall w env, meets_formula w env invariant -> only_changes changed first env ->
      triple (before w) s one_round
             (agree (iterate one fuel act n guard invariant body w env saved)
                    (fun fuel => iterate other fuel act n guard invariant body w env saved))
             (leads act w env changed).
    Proof.
      induction fuel as [|fuel IH]; intros bodies w env met unchanged symbol W is_world pre noted post finish;
        [exact I|].
      apply agree_next, agree_then, (round_sound fuel w env (bodies _ (le_n _)) met unchanged symbol W); trivial.
      intros [w1 env1|c] W1 is_later later; [|now apply agree_going, (finish c W1)].
      destruct is_later as [[V (_ & ? & ? & since)%later] _].
      apply (IH (fun less _ => bodies less ltac:(lia)) w1 env1) with (n := symbol) (W := W); trivial.
      - intros x ?. rewrite since; auto.
      - intros V' []%pre. eauto using suits_evolves.
      - intros c W2 ? latest. apply (finish c W2); trivial. intros V' []%latest. eauto using leads_after, incl_refl.
    Qed.
  End Inside.

  Lemma while_sound fuel :
    (forall less, less < fuel -> sound_with less body) -> sound_after fuel (While n guard invariant body).
  Proof.
    intros bodies ux act w env saved s. cbn [exec statement assigned]. unfold exec_loop. apply triple_report.
    intros noted.
    destruct (frames_itself invariant) eqn:framed; [|destruct no_refusal; apply noted; now left].
    apply triple_witness. intros _ [_ [_ _ _ is_sane _]].
    both check_here_sound. intros saved1 claimed s1. eapply run_alone; [unpack; now apply share_sound|].
    intros given shared. destruct (id shared) as [lent enough _].
    pose proof (sane_lend _ _ _ is_sane lent) as lent_sane.
    advance. set (rest := give_away _ _ _).
    assert (keeps : forall V, describes w env saved1 V s1 -> has_footprint w env invariant V (fst claimed) ->
                              describes (owning (remainder given w) w) env saved1 V rest) by (intros;
                                eapply describes_give_away; eauto).
    eapply together; [eapply (iterate_sound framed); eauto | |].
    - intros V ([_ []] & fine & _ & is_claimed). specialize (keeps V fine is_claimed). split; [exact keeps|].
      constructor; trivial.
      eapply valid_union; [apply keeps | eassumption | | intros l; apply in_or_app].
      intros l [? _]%in_remainder ?. now apply (kept_apart _ _ is_sane l).
    - intros [w1 env1 saved2|w1 result] [] s2; cbn [leads]; unfold rejoin.
      + apply triple_tail. advance. eapply triple_ret; [apply agree_going|].
        intros V ((_ & fine & _ & is_claimed) & ? & evolved & ?). split; [|auto using evolves_lend].
        apply describes_rejoin; [assumption | eapply sane_less; eauto using sane_evolves with datatypes|].
        eapply valid_moved; [apply (keeps V fine is_claimed)|]. intros l ?. split; [assumption|].
        apply (kept_untouched _ _ _ l lent_sane evolved). auto with datatypes.
      + eapply triple_any; [apply agree_going|]. unpack. split; eauto using evolves_trans, evolves_lend_inside.
  Qed.
End Loops.
