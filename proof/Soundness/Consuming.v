(** * [consume] accounts for each step of a formula, and finds its footprint *)

From Gc0 Require Export Expressions Consume.

Section Consuming.
  Context {P : program} {closed : closed_facts P} {J : solver} {J_sound : sound_solver J} {L : ledger}.
  Variable S : scene.
  Notation h := (cells_of S).
  Notation A := (owns S).

  Definition made (V : valuation) : list (node * chunk) -> list (node * claim) :=
    flat_map (fun claim => if truth V (guard (snd claim)) then [(fst claim, locate V (subject (snd claim)))] else []).

  (** The claims that are there are those of the run, and have their values. *)
  Record mirrors (V : valuation) (symbolic : list (node * chunk)) (cs : list (node * claim)) : Prop := {
    same_claims : made V symbolic = cs;
    claims_good : forall n k, In (n, k) symbolic -> present V k -> good V h A k }.

  Lemma in_made V symbolic n c :
    In (n, c) (made V symbolic) <-> exists k, In (n, k) symbolic /\ present V k /\ locate V (subject k) = c.
  Proof.
    unfold made, present. rewrite in_flat_map. split.
    - intros ([m k] & ? & found). cbn in found.
      destruct (truth V (guard k)) eqn:?; [destruct found as [[= <- <-]|[]]; eauto | easy].
    - intros (k & ? & there & <-). exists (n, k). cbn. rewrite there. cbn. auto.
  Qed.

  Lemma mirrors_nil V : mirrors V [] [].
  Proof. now split. Qed.

  Lemma mirrors_app V a b cs ds : mirrors V a cs -> mirrors V b ds -> mirrors V (a ++ b) (cs ++ ds).
  Proof. intros [<- ?] [<- ?]. split; [apply flat_map_app | intros n k [|]%in_app_iff; eauto]. Qed.

  Lemma mirrors_under V c symbolic cs :
    (truth V c = true -> mirrors V symbolic cs) ->
    mirrors V (map (fun claim => (fst claim, guarded c (snd claim))) symbolic) (if truth V c then cs else []).
  Proof.
    intros given. split.
    - transitivity (if truth V c then made V symbolic else []);
        [|destruct (truth V c); [now apply given | reflexivity]].
      clear given. unfold made. induction symbolic as [|claim rest IH]; cbn [map flat_map snd guard guarded];
        rewrite ?IH, ?truth_conj; now destruct (truth V c).
    - intros n ? ([m k] & [= <- <-] & ?)%in_map_iff [[_ fine]%given ?]%present_guarded. now apply (fine m k).
  Qed.

  Lemma mirrors_chosen V test (way : bool) arm other cs :
    truth V test = way -> mirrors V (fst arm) cs ->
    mirrors V (fst (if way then choose_consumed test arm other else choose_consumed test other arm)) cs.
  Proof.
    intros outcome ?. replace cs with ((if truth V test then cs else []) ++ (if truth V (neg test) then cs else [])).
    - destruct way; apply mirrors_app; apply mirrors_under; rewrite ?truth_neg, outcome; easy.
    - rewrite truth_neg. destruct (truth V test); cbn; auto using app_nil_r.
  Qed.

  Variable at_site : site.
  Notation cx := (requiring at_site).
  Notation inv saved := (invariant S saved precise_group []).

  Lemma require_separation_sound symbolic earlier n l c saved s :
    holds h A c ->
    triple (fun V => inv saved V s /\ mirrors V symbolic earlier /\ locate V l = c) s
      (require_separation cx symbolic n l)
           (along S cx (map (fun other => ([(n, Separate); (fst other, Separate)], Apart c (snd other))) earlier))
           (fun _ _ s' V => inv saved V s').
  Proof.
    intros c_holds. unfold require_separation. advance. set (rivals := filter _ symbolic).
    eapply triple_consequence; [apply (require_sound S cx saved []) | eauto | | trivial].
    intros V (fine & [<- each_good] & <-). split; [assumption | split].
    - destruct (_ && _) eqn:fields; [intros _ passing | discriminate].
      apply andb_true_iff in fields as [is_field others].
      rewrite truth_for_all. rewrite forallb_forall in *. intros [m k] rival. specialize (others _ rival).
      apply filter_In in rival as [listed _]. cbn [snd] in *. rewrite truth_implies. apply implb_true_iff. intros there.
      unfold all_pass in passing. rewrite Forall_map, Forall_forall in passing.
      assert (separate : apart h (locate V l) (locate V (subject k))).
      { apply (passes_apart h A), (passing (m, _)), in_made. eauto. }
      unfold are_apart. rewrite truth_disj. apply orb_true_iff. left.
      destruct l as [x f|], (subject k) as [y g|]; try discriminate. unfold elsewhere.
      cbn [resources meets member existsb].
      destruct (Nat.eqb_spec f g) as [<-|]; [cbn [orb] | reflexivity]. rewrite truth_neg, truth_equal.
      destruct (Z.eqb_spec (denote V x []) (denote V y [])) as [same|]; [|reflexivity].
      cbn in separate. rewrite same in separate. edestruct separate; constructor.
    - intros ? ([m other] & <- & (k & listed & there & <-)%in_made)%in_map_iff. cbn [fst snd].
      split; [split; [assumption | now apply (each_good m)] | split; [discriminate|]].
      assert (suffices : truth V (implies (guard k) (are_apart (heap s) l (subject k))) = true ->
                         passes h A (Apart (locate V l) (locate V (subject k)))).
      { rewrite truth_implies, there. constructor.
        now apply (are_apart_true V h A (heap s) _ _ (heap_valid _ _ _ _ _ _ fine)). }
      destruct (proves s (implies (guard k) (are_apart (heap s) l (subject k)))) eqn:proved;
        [left; eauto using proves_true | right].
      assert (rival : In (m, k) rivals) by (apply filter_In; cbn [snd]; now rewrite proved). split.
      + intros ? [<-|[<-|[]]]; [now left | right]. now apply (in_map (fun other => (fst other, Separate)) _ _ rival).
      + rewrite truth_for_all, forallb_forall. intros all. apply suffices, (all _ rival).
  Qed.

  Lemma consume_claim_sound symbolic earlier n l c saved s :
    triple (fun V => inv saved V s /\ mirrors V symbolic earlier /\ locate V l = c) s (consume_claim cx symbolic n l)
           (along S cx (claim_steps earlier n c))
           (fun _ k s' V => inv saved V s' /\ mirrors V [(n, k)] [(n, c)] /\ stands_for V (contents k) (content h c)).
  Proof.
    unfold consume_claim, claim_steps. step (obtain_sound S cx). intros contents s1 ?%all_pass_one.
    step require_separation_sound. intros [] s2 _. finish. subst c. split; [|split]; trivial.
    split; [reflexivity|]. intros ? ? [[= <- <-]|[]] _. now apply good_new.
  Qed.

  Lemma eval_required : is_evaluator S (eval cut_off) (save_expr h cut_off) cx.
  Proof. apply eval_sound. now left. Qed.

  Lemma consume_sound terms env phi : forall symbolic earlier saved s,
    triple (fun V => inv saved V s /\ binds V terms env /\ mirrors V symbolic earlier) s (consume cx terms symbolic phi)
           (along S cx (formula_steps h env earlier phi))
           (fun _ result s' V => inv (save_formula h cut_off (at_site, []) env phi saved) V s' /\
                                 mirrors V (fst result) (claims h env phi) /\
                                 stands_for V (snd result) (snapshot h env phi)).
  Proof.
    pose proof mirrors_nil as nothing. pose proof mirrors_app as joined. unfold save_formula.
    induction phi as [|n e|n e f|n p args|a IHa b IHb|n c a IHa b IHb]; intros symbolic earlier saved s;
      cbn [consume save_formula_with formula_steps claims].
    - finish. split; [|split]; trivial. now intros [].
    - step eval_required. intros goal s1 _. step (require_fact S cx). intros [] s2 _. finish. split; [|split]; trivial.
      now intros [].
    - step eval_required. intros object s1 _. step (require_not_null_sound S cx). intros [] s2 _.
      step consume_claim_sound. intros k s3 _. apply triple_ret with (x := tt); [trivial|].
      intros V (_ & ? & ? & is_content). split; [|split]; trivial. intros way. cbn [snd]. rewrite is_content.
      now destruct way.
    - step (each_sound S (eval cut_off) cx env _ args (fun e _ => eval_required env e)). intros ts s1 _.
      step consume_claim_sound. intros k s2 _. apply triple_ret with (x := tt); [trivial|].
      intros V (_ & ? & ? & is_content). split; [|split]; trivial. intros [|[|[]] way]; cbn; trivial. apply is_content.
    - step IHa. intros first s1 _. step IHb. intros second s2 _. finish. split; [|split]; cbn [fst]; auto.
      intros [|[|[]] way]; cbn; auto.
    - step eval_required. intros test s1 _. pose proof (fun V => has_value_truth V test (value h env c)) as outcome.
      set (way := is_true (value h env c)) in *.
      eapply follow_last with (Middle := fun _ arm s' V =>
        inv (save_formula h cut_off (at_site, []) env (When n c a b) saved) V s' /\
        mirrors V (fst arm) (claims h env (When n c a b)) /\
        stands_for V (snd arm) (snapshot h env (if way then a else b)));
        [apply (triple_branch way) | intros V known; exact known |].
      + known.
      + unfold save_formula. cbn [save_formula_with claims]. fold way. destruct way; [last_step IHa | last_step IHb].
      + unpack. split; [eauto | split; [apply mirrors_chosen; auto|]].
        intros ?. destruct way; cbn [choose_consumed snd]; now rewrite denote_ite, outcome.
      + intros arm s2 _. finish. split; [|split]; trivial. intros [|[|[]] ?]; cbn; auto.
  Qed.

  (** Chunks that could be a group of their own, and have just the locations [Q]. *)
  Definition is_footprint (V : valuation) (footprint : list chunk) (Q : location -> Prop) : Prop :=
    (forall g, valid V h A (map (regroup g) footprint)) /\ forall l, spans S V footprint l <-> Q l.

  Lemma mirrors_footprint V symbolic cs :
    mirrors V symbolic cs -> pairwise (apart h) (map snd cs) -> is_footprint V (map snd symbolic) (covered h cs).
  Proof.
    intros [<- each_good] separate. split; [split|].
    - rewrite map_map. intros ? ([n k] & <- & listed)%in_map_iff. apply (each_good n k listed).
    - clear each_good. induction symbolic as [|[n k] rest IH]; [exact I|].
      cbn in separate. rewrite map_app in separate. apply pairwise_app in separate as (_ & ? & across).
      split; [|now apply IH].
      rewrite map_map. intros ? ([m other] & <- & ?)%in_map_iff there ? _. apply across.
      + change (truth V (guard k) = true) in there. rewrite there. now left.
      + apply (in_map snd _ (m, _)), in_made. now exists other.
    - intros l. split.
      + intros (? & ([n k] & <- & ?)%in_map_iff & ? & ?). exists n, (locate V (subject k)). rewrite in_made. eauto.
      + intros (n & c & (k & listed & ? & <-)%in_made & ?). exists k. now split; [apply (in_map snd _ _ listed)|].
  Qed.

  Theorem consume_at_sound terms env phi saved s :
    triple (fun V => inv saved V s /\ binds V terms env) s (consume_at at_site terms phi)
           (along S cx (formula_steps h env [] phi))
           (fun _ result s' V => inv (save_formula h cut_off (at_site, []) env phi saved) V s' /\
                                 is_footprint V (fst result) (covered h (claims h env phi)) /\
                                 stands_for V (snd result) (snapshot h env phi)).
  Proof.
    pose proof mirrors_nil as nothing. unfold consume_at, meet. advance. step consume_sound.
    intros result s1 [_ ?]%satisfied_separable. finish. split; [|split]; trivial. now apply mirrors_footprint.
  Qed.
End Consuming.
