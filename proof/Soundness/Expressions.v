(** * [eval] gives the run's value, and [produce] adds only what is true *)

From Gc0 Require Export Obligations Eval.

(** Follows the first rule of a sequence with a lemma about it, whose precondition is known. *)
Tactic Notation "step" uconstr(lemma) :=
  first [eapply follow; [eapply lemma; eauto | known |] | eapply follow_last; [eapply lemma; eauto | known |]].

(** The same, for the last rule. *)
Tactic Notation "last_step" uconstr(lemma) :=
  eapply triple_consequence; [eapply lemma; eauto | intros ? same; exact same | known | try known].

Lemma binds_parameters V terms values :
  Forall2 (has_value V) terms values -> binds V (parameters terms) (arguments values).
Proof. induction 1 as [|? ? ? ? ? _ IH]; intros [|i]; try easy. apply IH. Qed.

Global Hint Resolve locate_field locate_instance has_value_truth binds_parameters path_true invariant_enter
  invariant_resembles invariant_imprecise : core.

Section Expressions.
  Context {P : program} {closed : closed_facts P} {J : solver} {J_sound : sound_solver J} {L : ledger}.
  Variable S : scene.
  Notation h := (cells_of S).
  Notation A := (owns S).

  (** The locations of a footprint. *)
  Definition spans (V : valuation) (footprint : list chunk) (l : location) : Prop :=
    exists k, In k footprint /\ present V k /\ covers h (locate V (subject k)) l.

  Lemma spans_sole V place contents l : spans V [sole_claim place contents] l <-> covers h (locate V place) l.
  Proof. split; [now intros (? & [<-|[]] & _ & ?) | exists (sole_claim place contents); now repeat split; [left|]]. Qed.

  Lemma sift_true V keep footprint k others claim :
    truth V (sift keep footprint k others) = true -> In claim footprint -> present V claim ->
    truth V (keep (subject claim) k others) = true.
  Proof.
    unfold sift. rewrite truth_for_all, forallb_forall. intros each listed%each there.
    now rewrite truth_implies, there in listed.
  Qed.

  Lemma take_from_vacates V g footprint s :
    valid V h A (heap s) -> vacant V h g (spans V footprint) (heap (take_from g footprint s)).
  Proof.
    intros fine k' l listed there in_g in_k (claim & ? & ? & ?).
    destruct (in_restrict _ _ _ _ listed there) as (k & others & -> & ? & ? & kept).
    cbn in in_g. rewrite in_g, Nat.eqb_refl in kept. eapply (clear_of_apart V h A _ _ k); eauto using sift_true.
  Qed.

  (** The body of an instance can be produced where the instance would fit. *)
  Lemma invariant_open saved g0 pending V s g p args :
    invariant S saved g0 pending V s -> holds h A (Instance p args) ->
    vacant V h g (covers h (Instance p args)) (heap s) ->
    invariant S saved g (claims h (arguments args) (body_of p) ++ []) V s.
  Proof.
    intros fine ?%holds_instance room. rewrite app_nil_r.
    apply (invariant_reserve _ _ _ fine); [now apply satisfied_separable|].
    apply (vacant_less _ _ _ _ _ _ room), covers_instance_iff.
  Qed.

  Definition evaluates (r : (variable -> term) -> rule term) cx env e (save : list flag -> list flag) : Prop :=
    forall terms saved pending s,
      triple (fun V => invariant S saved (into cx) pending V s /\ binds V terms env) s (r terms)
             (along S cx (expr_steps h env e))
             (fun _ t s' V => invariant S (save saved) (into cx) pending V s' /\ has_value V t (value h env e)).

  Definition is_evaluator (eval : evaluator) (save : saver expr) (cx : context) : Prop :=
    forall env e, evaluates (fun terms => eval cx terms e) cx env e (save (at_origin cx) env e).

  Definition is_producer (produce : producer) (save : saver formula) (cx : context) : Prop :=
    forall terms env phi whole earlier saved pending s,
      triple (fun V => invariant S saved (into cx) (claims h env phi ++ pending) V s /\ binds V terms env /\
                       stands_for V whole (snapshot h env phi))
             s (produce cx terms phi whole) (along S cx (formula_steps h env earlier phi))
             (fun _ _ s' V => invariant S (save (at_origin cx) env phi saved) (into cx) pending V s').

  Lemma each_sound (eval : evaluator) cx env save args :
    (forall e, In e args -> evaluates (fun terms => eval cx terms e) cx env e (save e)) ->
    forall terms saved pending s,
      triple (fun V => invariant S saved (into cx) pending V s /\ binds V terms env) s (each (eval cx terms) args)
             (along S cx (flat_map (expr_steps h env) args))
             (fun _ ts s' V => invariant S (save_all save args saved) (into cx) pending V s' /\
                               Forall2 (has_value V) ts (map (value h env) args)).
  Proof.
    induction args as [|e args IH]; intros one terms saved pending s; cbn [each flat_map map]; [finish; known|].
    step (one e (in_eq _ _)). intros t s1 _. step (IH (fun e listed => one e (or_intror listed))). intros ts s2 _.
    finish. known.
  Qed.

  Lemma has_value_chosen V test (way : bool) t other z :
    truth V test = way -> has_value V t z -> has_value V (if way then ite test t other else ite test other t) z.
  Proof. intros outcome ? ?. destruct way; now rewrite denote_ite, outcome. Qed.

  Lemma invariant_put_back saved saved' cx pending g V outside inside keep :
    invariant S saved (into cx) pending V outside -> invariant S saved' (into cx) [] V inside ->
    let is_learned k := keep && (Nat.max g (new_group cx outside - 1) <? group k) in
    invariant S saved' (into cx) pending V (with_heap (heap outside ++ filter is_learned (heap inside)) inside).
  Proof.
    intros [] [] is_learned.
    assert (above : forall k, In k (filter is_learned (heap inside)) ->
      into cx < group k /\ last_group (heap outside) < group k).
    { intros k [_ [_ later%Nat.ltb_lt]%andb_true_iff]%filter_In. unfold new_group in later. lia. }
    constructor; trivial.
    - apply valid_above; [assumption | now apply valid_filter | apply above].
    - apply vacant_app; [assumption|]. intros k l ?%above. lia.
  Qed.

  Lemma unfolding_sound produce save_body body cx n p ts values terms env e save saved pending s :
    (forall g, is_producer produce save_body (in_body cx n p g)) -> evaluates body cx env e save ->
    triple (fun V => invariant S saved (into cx) pending V s /\ binds V terms env /\ Forall2 (has_value V) ts values)
           s (eval_unfolding produce cx n p ts (body terms))
           (along S cx ([has_step n (Instance p values)] ++ expr_steps h env e))
           (fun _ t s' V =>
              invariant S (save (save_body (through n (at_origin cx)) (arguments values) (body_of p) saved))
                (into cx) pending V s' /\
              has_value V t (value h env e)).
  Proof.
    intros produces evaluates_body. unfold eval_unfolding. step obtain_sound.
    intros whole outside instance%all_pass_one.
    advance. set (g := match home _ _ with Some g => g | None => _ end). eapply triple_quiet.
    - eapply follow_passing; [apply (produces g _ (arguments values) _ _ [] saved []) | apply holds_instance, instance].
    - unpack. split; [|known]. assert (fine : invariant S saved (into cx) pending V outside) by assumption.
      eapply invariant_open; [apply invariant_restrict, fine | assumption|].
      eapply vacant_less; [apply take_from_vacates, fine|]. intros l.
      now rewrite spans_sole, (locate_instance V ts values).
    - intros [] opened.
      eapply follow_last; [eapply (evaluates_body terms _ []) | unpack; eauto using invariant_release |].
      intros t inside _. finish. split; [|assumption].
      eapply invariant_put_back; eassumption.
  Qed.

  Lemma eval_with_sound produce save_body cx :
    match produce, save_body with
    | Some produce, Some save_body => forall n p g, is_producer produce save_body (in_body cx n p g)
    | None, None => in_mode cx = Assume
    | _, _ => False
    end ->
    is_evaluator (eval_with produce) (save_expr_with h save_body) cx.
  Proof.
    intros opens env e.
    induction e as [z|x|n e f IH|n op a b IHa IHb|n c a b IHc IHa IHb|n p args e IHargs IH] using expr_induction;
      intros terms saved pending s; cbn [eval_with save_expr_with expr_steps value].
    - finish. easy.
    - finish. known.
    - step IH. intros object s1 _. step require_not_null_sound. intros [] s2 _. last_step obtain_sound.
    - step IHa. intros x s1 _. step IHb. intros y s2 _. eapply follow_last; [apply require_fact | |].
      + intros V [[_ [_ is_x]] [? is_y]]. split; [eassumption|]. now rewrite truth_is_legal, is_x, is_y.
      + intros [] s3 _. apply triple_ret with (x := tt); [trivial|]. intros V [[[_ [_ is_x]] [_ is_y]] ?].
        split; [assumption|]. intros way. cbn. now rewrite is_x, is_y.
    - step IHc. intros test s1 _. pose proof (fun V => has_value_truth V test (value h env c)) as outcome.
      apply (triple_branch (is_true (value h env c))); [known | |].
      + destruct (is_true (value h env c)); [last_step IHa | last_step IHb].
      + unpack. split; [eauto | apply has_value_chosen; eauto].
    - destruct produce as [produce|], save_body as [save_body|]; try contradiction.
      + rewrite Forall_forall in IHargs. step (each_sound (eval_with (Some produce)) cx env _ args IHargs).
        intros ts s1 _.
        last_step (unfolding_sound produce save_body _ cx n p ts _ terms env e _ _ _ _ (opens n p) IH).
      + apply follow_accounted; [unfold accounted; now rewrite opens|]. intros _.
        apply triple_tail, (triple_fresh (fun _ => value h env e)). intros t. finish. known.
  Qed.

  Lemma accounted_given cx steps :
    in_mode cx <> Require -> (forall s c, In s steps -> snd s = Has c -> holds h A c) -> forall s, In s steps ->
    accounted S cx s.
  Proof. unfold accounted. destruct (in_mode cx); eauto. easy. Qed.

  Lemma produce_claim_sound cx before earlier n l c contents saved pending s :
    in_mode cx <> Require -> (forall st c, In st before -> snd st <> Has c) ->
    triple (fun V => invariant S saved (into cx) ((n, c) :: pending) V s /\ locate V l = c /\
      stands_for V contents (content h c))
           s (produce_claim cx l contents) (along S cx (before ++ claim_steps earlier n c))
           (fun _ _ s' V => invariant S saved (into cx) pending V s').
  Proof.
    intros assumed plain. apply triple_witness. intros V0 [[_ _ _ _ _ [hold [clear separate]] _] _]. cbn in hold, clear.
    apply follow_accounted.
    - apply accounted_given; trivial.
      intros st c' [?|[<-|(? & <- & _)%in_map_iff]]%in_app_iff; [now intros ?%plain | | easy].
      intros [= <-]. auto.
    - intros _. unfold produce_claim. apply triple_tail. advance. apply triple_ret with (x := tt); [trivial|].
      intros V (fine & <- & ?). pose proof (pending_room _ _ _ _ _ _ fine) as room. apply invariant_add.
      + apply (invariant_reserve _ _ _ fine); [split; auto|]. apply (vacant_less _ _ _ _ _ _ room). intros.
        apply covered_cons. auto.
      + apply valid_add; [apply fine | apply good_new; auto|]. apply (vacant_less _ _ _ _ _ _ room). intros.
        apply covered_cons. auto.
      + intros ? at_l [<-|[]] _ _ ? (m & other & listed & ?). now apply (clear other (in_map snd _ _ listed) at_l).
  Qed.

  Lemma part_of V whole (v v' : tree) i :
    stands_for V whole v -> (forall way, v (i :: way) = v' way) -> stands_for V (Part i whole) v'.
  Proof. intros is_v same way. cbn. now rewrite is_v. Qed.

  Lemma produce_with_sound eval save cx :
    in_mode cx <> Require -> is_evaluator eval save cx -> is_producer (produce_with eval) (save_formula_with h save) cx.
  Proof.
    intros assumed evals terms env phi. pose proof part_of as parts.
    induction phi as [|n e|n e f|n p args|a IHa b IHb|n c a IHa b IHb]; intros whole earlier saved pending s;
      cbn [produce_with save_formula_with formula_steps claims].
    - finish. assumption.
    - step evals. intros fact s1 _. apply follow_accounted; [apply accounted_given; trivial; now intros ? ? [<-|[]]|].
      intros is_true%all_pass_one%passes_fact. unfold assume. finish. apply invariant_assume; trivial.
      rewrite <- is_true. auto.
    - step evals. intros object s1 _.
      eapply triple_consequence;
        [apply (produce_claim_sound cx [not_null_step n (value h env e)]); trivial | intros ? same; exact same | |
          known].
      + now intros ? ? [<-|[]].
      + intros V [(_ & _ & is_whole) []]. split; [eassumption | split; [auto|]]. intros way. rewrite is_whole.
        now destruct way.
    - step (each_sound eval cx env _ args (fun e _ => evals env e)). intros ts s1 _.
      last_step (produce_claim_sound cx [] earlier n _ (Instance p (map (value h env) args))).
    - rewrite <- app_assoc. step IHa. intros [] s1 _. last_step IHb.
    - step evals. intros test s1 _. pose proof (fun V => has_value_truth V test (value h env c)) as outcome.
      apply (triple_branch (is_true (value h env c))); [known | | known].
      assert (arm : forall V, stands_for V whole (snapshot h env (When n c a b)) ->
                stands_for V (Part 0 whole) (snapshot h env (if is_true (value h env c) then a else b))) by eauto.
      destruct (is_true (value h env c)); [last_step IHa | last_step IHb].
  Qed.

  (** An [unfolding] is cut off only inside a body that is assumed. *)
  Theorem eval_sound levels :
    forall cx, levels <> 0 \/ in_mode cx = Assume -> is_evaluator (eval levels) (save_expr h levels) cx.
  Proof.
    induction levels as [|levels IH]; intros cx enough; apply eval_with_sound; [tauto|].
    intros. apply produce_with_sound; [discriminate | auto].
  Qed.

  Theorem produce_sound levels cx :
    in_mode cx <> Require -> levels <> 0 -> is_producer (produce levels) (save_formula h levels) cx.
  Proof. intros. apply produce_with_sound; auto using eval_sound. Qed.

  Lemma produce_at_sound m at_site terms env phi saved s :
    m <> Require ->
    triple (fun V => invariant S saved precise_group (claims h env phi) V s /\ binds V terms env) s
      (produce_at m at_site terms phi)
           (along S (context_at m at_site (negb (is_precise phi))) (formula_steps h env [] phi))
           (fun _ _ s' V => invariant S (save_formula h cut_off (at_site, []) env phi saved) precise_group [] V s').
  Proof.
    intros assumed. unfold produce_at, meet. advance. apply (triple_fresh (snapshot h env phi)). intros whole.
    eapply triple_consequence;
      [apply (produce_sound cut_off) with (pending := []); easy | eauto | rewrite app_nil_r; known | known].
  Qed.
End Expressions.
