(** * A claim depends only on what it reads, and Facts.v bounds what that is *)

From Gc0 Require Export Meaning.

Section Stability.
  Context {P : program}.
  Variables h h' : location -> Z.

  Definition undisturbed (c : claim) : Prop := forall l, reads h c l -> h' l = h l.

  Let untouched : list step -> Prop := Forall (fun s => match snd s with Has c => undisturbed c | _ => True end).

  Lemma args_agree_if env args :
    Forall (fun e => untouched (expr_steps h env e) ->
                     value h' env e = value h env e /\ expr_steps h' env e = expr_steps h env e) args ->
    untouched (flat_map (expr_steps h env) args) ->
    map (value h' env) args = map (value h env) args /\
    flat_map (expr_steps h' env) args = flat_map (expr_steps h env) args.
  Proof. induction 1 as [|e args first _ IH]; cbn; [auto|]. now intros [[-> ->]%first [-> ->]%IH]%Forall_app. Qed.

  Lemma expr_agrees env e :
    untouched (expr_steps h env e) -> value h' env e = value h env e /\ expr_steps h' env e = expr_steps h env e.
  Proof.
    induction e as [| |n e f IH|n op a b IHa IHb|n c a b IHc IHa IHb|n p args e IHargs IH] using expr_induction;
      cbn [value expr_steps]; auto; unfold untouched; rewrite ?Forall_app, ?Forall_cons_iff.
    - intros ([-> ->]%IH & _ & cell & _). split; [apply cell; constructor | reflexivity].
    - now intros ([-> ->]%IHa & [-> ->]%IHb & _).
    - intros ([-> ->]%IHc & arm).
      destruct (is_true _); [apply IHa in arm | apply IHb in arm]; now destruct arm as [-> ->].
    - now intros ([-> ->]%(args_agree_if _ _ IHargs) & _ & [-> ->]%IH).
  Qed.

  Lemma args_agree env args :
    untouched (flat_map (expr_steps h env) args) ->
    map (value h' env) args = map (value h env) args /\
    flat_map (expr_steps h' env) args = flat_map (expr_steps h env) args.
  Proof. apply args_agree_if, Forall_forall. auto using expr_agrees. Qed.

  Lemma formula_agrees env phi : forall earlier,
    untouched (formula_steps h env earlier phi) ->
    claims h' env phi = claims h env phi /\ formula_steps h' env earlier phi = formula_steps h env earlier phi.
  Proof.
    induction phi as [| | | |a IHa b IHb|n c a IHa b IHb]; intros earlier; cbn [claims formula_steps]; auto;
      unfold untouched; rewrite Forall_app.
    - now intros [[-> ->]%expr_agrees _].
    - now intros [[-> ->]%expr_agrees _].
    - now intros [[-> ->]%args_agree _].
    - now intros [[-> ->]%IHa [-> ->]%IHb].
    - intros [[-> ->]%expr_agrees arm].
      destruct (is_true _); [apply IHa in arm | apply IHb in arm]; now destruct arm as [-> ->].
  Qed.

  Lemma body_untouched p args :
    undisturbed (Instance p args) -> untouched (formula_steps h (arguments args) [] (body_of p)).
  Proof.
    intros same. apply Forall_forall. intros [duties []] ?; cbn; trivial. intros l ?. apply same. econstructor; eauto.
  Qed.

  Lemma snapshot_agrees way : forall env earlier phi,
    untouched (formula_steps h env earlier phi) -> snapshot h' env phi way = snapshot h env phi way.
  Proof.
    induction way as [|i way IH]; intros env earlier []; cbn [snapshot formula_steps]; trivial;
      unfold untouched, claim_steps; rewrite ?Forall_app, ?Forall_cons_iff.
    1, 2: intros ([-> _]%expr_agrees & _ & [cell _] & _); apply cell; constructor.
    - intros ([-> _]%args_agree & [?%body_untouched _] & _). destruct i; eauto.
    - intros []. destruct i as [|[]]; eauto.
    - intros [[-> _]%expr_agrees ?]. destruct i, (is_true _); eauto.
  Qed.

  Lemma content_agrees c way : undisturbed c -> content h' c way = content h c way.
  Proof. destruct c; cbn; intros same; [apply same; constructor | eapply snapshot_agrees, body_untouched, same]. Qed.

  Lemma covers_agrees c l : covers h' c l -> undisturbed c -> covers h c l.
  Proof.
    induction 1 as [|p args n c l listed _ IH]; intros same; [constructor|].
    destruct (formula_agrees _ _ _ (body_untouched _ _ same)) as [same_claims _]. rewrite same_claims in listed.
    apply (covers_instance _ _ _ _ _ _ listed), IH. intros l' ?. apply same.
    econstructor; [apply claim_is_step|]; eassumption.
  Qed.

  Lemma reads_agrees c l : reads h' c l -> undisturbed c -> reads h c l.
  Proof.
    induction 1 as [|p args duties c l inside _ IH]; intros same; [constructor|].
    destruct (formula_agrees _ _ _ (body_untouched _ _ same)) as [_ same_steps]. rewrite same_steps in inside.
    apply (reads_instance _ _ _ _ _ _ inside), IH. intros l' ?. apply same. econstructor; eassumption.
  Qed.

  Lemma holds_agrees (A B : location -> Prop) c :
    holds h A c -> (forall l, reads h c l -> B l /\ h' l = h l) -> holds h' B c.
  Proof.
    unfold holds. remember (Has c) as t eqn:is_has. intros passing. revert c is_has.
    induction passing as [| |p args body IH|]; intros c [= <-] kept; constructor;
      [assumption | apply kept; constructor |].
    assert (same : undisturbed (Instance p args)) by (intros l ?; now apply kept).
    destruct (formula_agrees _ _ _ (body_untouched _ _ same)) as [_ ->].
    intros [duties [b|c|a b]] inside; specialize (body _ inside); cbn in *.
    - apply passes_fact. now apply passes_fact in body.
    - apply (IH _ inside c eq_refl). intros l ?. apply kept. econstructor; eauto.
    - assert (claimed : forall c, In c (map snd (claims h (arguments args) (body_of p))) -> undisturbed c).
      { intros ? ([n c] & <- & ?)%in_map_iff l ?. apply same. econstructor; [apply claim_is_step|]; eassumption. }
      apply apart_step_claims in inside as []. apply passes_apart in body. constructor. intros l ? ?.
      apply (body l); apply covers_agrees; auto.
  Qed.
End Stability.

Lemma member_iff x xs : member x xs = true <-> In x xs.
Proof. unfold member. rewrite existsb_exists. setoid_rewrite Nat.eqb_eq. firstorder congruence. Qed.

Lemma within_incl xs ys : within xs ys = true -> incl xs ys.
Proof. unfold within. rewrite forallb_forall. intros all x ?. now apply member_iff, all. Qed.

Lemma meets_intro x xs ys : In x xs -> In x ys -> meets xs ys = true.
Proof. intros. apply existsb_exists. exists x. now rewrite member_iff. Qed.

Class closed_facts (P : program) : Prop := facts_closed : forall p, facts_are_closed p = true.

Section Bounds.
  Context {P : program} {closed : closed_facts P}.
  Variable h : location -> Z.

  Lemma closure p :
    (has_precise_body p = true -> is_precise (body_of p) = true) /\
    incl (claimed_in may_claim (body_of p)) (may_claim p) /\ incl (touched_in may_touch (body_of p)) (may_touch p).
  Proof.
    pose proof (facts_closed p) as tests. unfold facts_are_closed in tests.
    rewrite !andb_true_iff, implb_true_iff in tests. intuition auto using within_incl.
  Qed.

  Lemma claim_bounded env n c phi : In (n, c) (claims h env phi) -> incl (resources c) (claimed_in may_claim phi).
  Proof.
    induction phi; cbn; rewrite ?in_app_iff; try destruct (is_true _); try (intros [[= <- <-]|[]]); cbn;
      intuition auto with datatypes.
  Qed.

  Lemma covers_resource c l : covers h c l -> In (snd l) (resources c).
  Proof. induction 1; cbn; [auto|]. apply closure. eapply claim_bounded; eauto. Qed.

  Lemma step_bounded env duties c phi : forall earlier,
    In (duties, Has c) (formula_steps h env earlier phi) -> incl (touches may_touch c) (touched_in may_touch phi).
  Proof.
    pose proof (fun e => expr_step_cases h may_touch env e (duties, Has c)) as of_expr. cbn in of_expr.
    assert (of_claim : forall earlier n c', In (duties, Has c) (claim_steps earlier n c') -> c = c').
    { intros earlier n c' [[=]|(? & [=] & _)%in_map_iff]. auto. }
    induction phi; intros earlier; cbn [formula_steps touched_in]; rewrite ?in_app_iff; [intros []|..].
    - intros [?|[[=]|[]]]. auto.
    - intros [?|[[[=]|[]]| ->%of_claim]]; cbn; [auto with datatypes | inclusion].
    - intros [(e & ? & inside%of_expr)%in_flat_map| ->%of_claim]; cbn; auto with datatypes.
      intros f ?%inside. rewrite in_app_iff, in_flat_map. eauto.
    - intros []; eauto with datatypes.
    - destruct (is_true _); intros []; eauto with datatypes.
  Qed.

  Lemma reads_touched c l : reads h c l -> In (snd l) (touches may_touch c).
  Proof. induction 1; cbn; [auto|]. apply closure. eapply step_bounded; eauto. Qed.

  Definition precise_claim (c : claim) : bool :=
    match c with Field _ _ => true | Instance p _ => has_precise_body p end.

  Lemma claims_precise env n c phi : is_precise phi = true -> In (n, c) (claims h env phi) -> precise_claim c = true.
  Proof.
    unfold is_precise. induction phi; cbn; rewrite ?andb_true_iff, ?in_app_iff; try destruct (is_true _);
      try (intros ? [[= <- <-]|[]]); cbn; tauto.
  Qed.
End Bounds.
