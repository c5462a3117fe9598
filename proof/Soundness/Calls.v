(** * Calls and returns, where permissions change hands *)

From Gc0 Require Export Statements.

Section Calls.
  Context {P : program} {J : solver} {L : ledger} {given_setting : setting P J L}.

  (** What [share] gives. The formula still holds with no more than that. *)
  Record is_share (precise : bool) (w : memory) env phi (given : list location) : Prop := {
    share_owned : incl given (owned w);
    share_enough : meets_formula (owning given w) env phi;
    share_exact :
      if precise then forall l, In l given -> covered (cells w) (claims (cells w) env phi) l else given = owned w }.

  Lemma share_sound fuel precise w env phi :
    meets_formula w env phi -> frames_itself phi = true -> (precise = true -> is_precise phi = true) ->
    agree (share fuel precise w env phi) (fun fuel => share fuel precise w env phi) (is_share precise w env phi).
  Proof.
    intros met framed is_precise. destruct precise; [|apply agree_going; constructor; auto using incl_refl].
    unfold share.
    pose proof (gather_lists (cells w) _ (claims (cells w) env phi) (footprint_lists _ fuel)) as listed.
    destruct (gather _ _) as [given| |] eqn:found; [|contradiction | exact I]. split.
    - exists fuel. intros more enough.
      destruct (gather_mono (footprint (cells w) fuel) (footprint (cells w) more) (claims (cells w) env phi)) as [| <-];
        [auto using footprint_mono | congruence | now rewrite found].
    - constructor; [| |apply listed].
      + intros l ?%listed. now apply (covered_owned _ _ _ _ _ met).
      + eapply satisfied_more; [eapply (satisfied_by_footprint bodies_framed); eauto | apply listed].
  Qed.

  Lemma describes_give_away precise w env saved inner phi given footprint V s :
    describes w env saved V s -> has_footprint w inner phi V footprint -> is_share precise w inner phi given ->
    describes (owning (remainder given w) w) env saved V (give_away precise footprint s).
  Proof.
    intros fine [_ spanned] [_ _ exact].
    destruct precise; apply (describes_heap _ _ _ _ _ _ _ fine); [|apply valid_nil].
    apply (remove_valid V (scene_of w inner [])); [apply fine|]. intros l ? outside. apply in_remainder.
    split; [assumption|]. now intros ?%exact%spanned.
  Qed.

  Lemma describes_rejoin w env saved kept chunks V s :
    describes w env saved V s -> sane kept w -> valid V (cells w) (owner kept) chunks ->
    describes (regain kept w) env saved V (add_chunks (heap s) (with_heap chunks s)).
  Proof.
    intros fine [_ _ apart] kept_valid.
    assert (all : valid V (cells w) (owner (owned w ++ kept)) (chunks ++ heap s)).
    { apply (valid_union V _ _ _ _ _ _ kept_valid (heap_valid _ _ _ _ _ _ fine)); [apply apart|].
      intros l ?. apply in_or_app. tauto. }
    apply invariant_add_all; [|exact all]. apply (describes_heap _ _ _ _ _ _ _ fine). now apply valid_app in all.
  Qed.

  (** Assuming a formula that is true, into a heap that holds nothing of what [w] owns. *)
  Lemma produce_returned at_site kept w env saved terms inner phi s :
    meets_formula w inner phi -> (forall l, In l kept -> ~ In l (owned w)) ->
    triple (fun V => describes (owning kept w) env saved V s /\ binds V terms inner) s
      (produce_at Assume at_site terms phi) no_step
           (fun _ _ s' V =>
             describes (regain kept w) env (save_formula (cells w) cut_off (at_site, []) inner phi saved) V s').
  Proof.
    intros met apart. pose (S := scene_of (regain kept w) env saved).
    assert (met' : satisfied (cells_of S) (owns S) inner phi) by
      (apply (satisfied_more _ _ _ _ _ met); intros l ?; apply in_or_app; auto).
    eapply triple_consequence; [eapply (follow_passing S); [now apply (produce_at_sound S) | exact met'] | trivial | |].
    - intros V [[? kept_valid] ?]. split; [|assumption]. constructor; try eassumption.
      + apply (valid_moved _ _ _ _ _ _ kept_valid). intros l ?. split; [apply in_or_app; now right | reflexivity].
      + now apply satisfied_separable.
      + apply (vacant_outside _ _ _ _ _ _ kept_valid). intros l is_kept ?.
        now apply (apart l is_kept), (covered_owned _ _ _ _ _ met).
    - intros ? ? ? ? _. apply describes_saved.
  Qed.

  Lemma produce_alone at_site w env saved terms phi s :
    meets_formula w env phi ->
    triple (fun V => describes (owning [] w) env saved V s /\ binds V terms env) s
      (produce_at Assume at_site terms phi) no_step
           (fun _ _ s' V => describes w env (save_formula (cells w) cut_off (at_site, []) env phi saved) V s').
  Proof.
    intros met. pose proof (produce_returned at_site [] w env saved terms env phi s met) as produced.
    unfold regain in produced. rewrite app_nil_r in produced. now apply produced.
  Qed.

  Lemma binds_result V terms values result z :
    binds V terms (arguments values) -> has_value V result z ->
    binds V (with_result result terms) (arguments (z :: values)).
  Proof. intros each ? [|i]; [assumption | apply each]. Qed.

  Variable fuel : nat.

  Lemma return_sound n e : sound_after fuel (Return n e).
  Proof.
    intros ux act w env saved s. cbn [exec statement]. apply triple_witness. intros _ [_ [same framed _ is_sane _]].
    unfold exec_return, rejoin. rewrite same. both eval_here_sound. intros saved1 result s1. advance.
    eapply together; [apply (check_sound fuel _ _ env) | |].
    { intros V ([_ []] & ? & ?). auto using describes_rejoin, binds_result. }
    intros saved2 claimed s2. eapply run_alone; [unpack; apply share_sound; trivial; now intros []%andb_true_iff|].
    intros given []. eapply triple_any; [apply agree_going|]. split; auto using evolves_less.
  Qed.

  Hypothesis bodies_sound : forall st, sound_with fuel st.

  (** A function is verified alone, and may then be called with any state that meets its precondition. *)
  Lemma function_sound f args w :
    In f (launcher :: functions) -> sane [] w -> meets_formula w (arguments args) (requires f) ->
    let act := {| running := f; passed := args; kept_back := [] |} in
    let saved := save_formula (cells w) cut_off (AtEntry, []) (arguments args) (requires f) [] in
    agree (execute one fuel act (code f) w (arguments args) saved)
      (fun fuel => execute other fuel act (code f) w (arguments args) saved)
          (fun c => match c with
                    | Returned w' result => meets_formula w' (arguments (result :: args)) (ensures f) /\ evolves w w'
                    | Next _ _ _ => True
                    end).
  Proof.
    intros (noted & _ & framed)%functions_verified ? met act saved.
    assert (verified : triple (fun _ => True) blank (exec_function survives_write f)
      (agree (execute one fuel act (code f) w (arguments args) saved)
        (fun fuel => execute other fuel act (code f) w (arguments args) saved))
      (leads act w (arguments args) (assigned (code f)))).
    { apply (triple_fresh_variables (arguments args)). intros terms. advance.
      eapply triple_quiet; [apply (produce_alone _ w _ [] _ _ _ met) | |].
      - intros V [_ ?]. split; [|assumption]. now constructor.
      - intros [] s. eapply triple_consequence; [apply bodies_sound | eauto | | eauto].
        intros V [[_ ?] ?]. split; [assumption|]. constructor; auto using valid_nil. }
    apply (verified 0 _ any_world (fun _ true => true) noted). intros [|w' result] W [[V inside] _] later; trivial.
    apply later in inside as (_ & ? & evolved). split; [assumption|]. eapply evolves_trans; [|exact evolved].
    apply evolves_less. rewrite app_nil_r. apply incl_refl.
  Qed.

  Lemma invoke_sound f args w :
    In f functions -> sane [] w -> meets_formula w (arguments args) (requires f) ->
    agree (invoke (execute one fuel) f args w) (fun fuel => invoke (execute other fuel) f args w)
          (fun back => meets_formula (fst back) (arguments (snd back :: args)) (ensures f) /\ evolves w (fst back)).
  Proof.
    intros. eapply agree_then, agree_weaken; [apply function_sound; auto with datatypes|].
    intros [] ?; [apply agree_ended | now apply agree_going].
  Qed.

  Lemma call_sound n x callee args : sound_after fuel (Call n x callee args).
  Proof.
    intros ux act w env saved s. cbn [exec statement assigned].
    destruct (nth_error functions callee) as [f|] eqn:listed; [apply nth_error_In in listed | apply triple_ended].
    destruct (functions_verified f (or_intror listed)) as (_ & framed & _).
    apply triple_witness. intros _ [_ [_ _ _ is_sane _]]. unfold exec_call.
    both eval_all_here_sound. intros saved1 ts s1. both (check_sound fuel (AtCall n) w env). intros saved2 claimed s2.
    eapply run_alone; [unpack; now apply share_sound|]. intros given shared. destruct (id shared) as [lent enough _].
    pose proof (sane_lend _ _ _ is_sane lent) as lent_sane.
    eapply run_alone; [intros; apply invoke_sound; eauto using sane_less, incl_nil_l|]. intros [w1 z] [met evolved].
    cbn [fst snd] in *.
    advance. apply (triple_fresh (fun _ => z)). intros result.
    eapply triple_quiet; [apply (produce_returned _ (remainder given w) w1 env saved2 _ _ _ _ met) | |].
    - intros l ?. apply (sane_evolves _ _ _ lent_sane evolved). auto with datatypes.
    - unpack. split; [|auto using binds_result].
      assert (describes (owning (remainder given w) w) env saved2 V
        (give_away (is_precise (requires f)) (fst claimed) s2))
        as [? kept_valid] by eauto using describes_give_away.
      constructor; auto using nothing_pending, separable_nil. apply (valid_moved _ _ _ _ _ _ kept_valid).
      intros l ?. split; [assumption|]. apply (kept_untouched _ _ _ l lent_sane evolved). auto with datatypes.
    - intros [] s3. unfold assign. arrive. split; auto using evolves_lend.
  Qed.
End Calls.
