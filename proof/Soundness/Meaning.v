(** * When a test passes, and what a claim covers, reads and contains

    These need no fuel. Walks.v shows that they are what a run finds. *)

From Gc0 Require Export Pairwise.

Ltac inclusion := solve [intros ?; cbn; rewrite ?in_app_iff; tauto].

Section Meaning.
  Context {P : program}.
  Variable h : location -> Z.

  Inductive covers : claim -> location -> Prop :=
  | covers_field x f : covers (Field x f) (x, f)
  | covers_instance p args n c l :
      In (n, c) (claims h (arguments args) (body_of p)) -> covers c l -> covers (Instance p args) l.

  Definition covered (cs : list (node * claim)) (l : location) : Prop := exists n c, In (n, c) cs /\ covers c l.

  Definition apart (a b : claim) : Prop := forall l, covers a l -> covers b l -> False.

  (** All that a walk looks at, claimed or not. *)
  Inductive reads : claim -> location -> Prop :=
  | reads_field x f : reads (Field x f) (x, f)
  | reads_instance p args duties c l :
      In (duties, Has c) (formula_steps h (arguments args) [] (body_of p)) -> reads c l -> reads (Instance p args) l.

  (** The values in a footprint, in the shape of the formula. *)
  Fixpoint snapshot (env : variable -> Z) (phi : formula) (way : list nat) {struct way} : Z :=
    match phi, way with
    | Acc _ e f, _ => h (value h env e, f)
    | Pred _ p args, 0 :: way => snapshot (arguments (map (value h env) args)) (body_of p) way
    | Both a _, 0 :: way => snapshot env a way
    | Both _ b, 1 :: way => snapshot env b way
    | When _ c a b, 0 :: way => snapshot env (if is_true (value h env c) then a else b) way
    | _, _ => 0%Z
    end.

  Definition content (c : claim) : tree :=
    match c with Field x f => fun _ => h (x, f) | Instance p args => snapshot (arguments args) (body_of p) end.

  Lemma apart_sym a b : apart a b -> apart b a.
  Proof. unfold apart. eauto. Qed.

  Lemma covers_field_iff x f l : covers (Field x f) l <-> l = (x, f).
  Proof. split; [now inversion 1 | intros ->; constructor]. Qed.

  Lemma covers_instance_iff p args l : covers (Instance p args) l <-> covered (claims h (arguments args) (body_of p)) l.
  Proof. split; [inversion 1; unfold covered; eauto | intros (n & c & ? & ?); econstructor; eauto]. Qed.

  Lemma covered_nil l : covered [] l <-> False.
  Proof. now split; [intros (? & ? & [] & _)|]. Qed.

  Lemma covered_cons n c cs l : covered ((n, c) :: cs) l <-> covers c l \/ covered cs l.
  Proof.
    unfold covered; cbn. split.
    - intros (? & ? & [[= <- <-]|?] & ?); eauto.
    - intros [?|(? & ? & ? & ?)]; eauto 6.
  Qed.

  Lemma covered_app cs ds l : covered (cs ++ ds) l <-> covered cs l \/ covered ds l.
  Proof. induction cs as [|[n c] cs IH]; cbn; rewrite ?covered_cons, ?covered_nil; tauto. Qed.

  Lemma claim_is_step env n c phi : forall earlier,
    In (n, c) (claims h env phi) -> In (has_step n c) (formula_steps h env earlier phi).
  Proof.
    induction phi; intros earlier; cbn; rewrite ?in_app_iff; cbn; try destruct (is_true (value h env condition));
      try (intros [[= <- <-]|[]]); intuition.
  Qed.

  Lemma covers_reads c l : covers c l -> reads c l.
  Proof. induction 1; econstructor; [apply claim_is_step|]; eauto. Qed.

  (** [fields] is any table of what predicates touch. *)
  Definition touches (fields : predicate -> list field) (c : claim) : list field :=
    match c with Field _ f => [f] | Instance p _ => fields p end.

  Lemma expr_step_cases fields env e : forall s, In s (expr_steps h env e) ->
    match snd s with Fact _ => True | Has c => incl (touches fields c) (read_in fields e) | Apart _ _ => False end.
  Proof.
    assert (widen : forall (t : test) xs ys, incl xs ys ->
      match t with Fact _ => True | Has c => incl (touches fields c) xs | Apart _ _ => False end ->
      match t with Fact _ => True | Has c => incl (touches fields c) ys | Apart _ _ => False end).
    { intros [] ? ? ? ?; eauto using incl_tran. }
    induction e as [| |n e f IH|n op a b IHa IHb|n c a b IHc IHa IHb|n p args e IHargs IH] using expr_induction;
      intros s; cbn [expr_steps read_in]; rewrite ?in_app_iff; cbn [In]; try tauto.
    - intros [?|[[<-|[]]|[<-|[]]]]; cbn; trivial; try inclusion. eapply widen; [|now apply IH]. inclusion.
    - intros [?|[?|[<-|[]]]]; cbn; trivial; (eapply widen; [|now (apply IHa + apply IHb)]); inclusion.
    - destruct (is_true _); intros [?|?]; (eapply widen; [|now (apply IHc + apply IHa + apply IHb)]); inclusion.
    - intros [inside|[[<-|[]]|?]]; cbn; try inclusion.
      + apply in_flat_map in inside as (arg & listed & inside). rewrite Forall_forall in IHargs.
        eapply widen; [|now apply (IHargs arg)]. intros f ?. rewrite !in_app_iff, in_flat_map. eauto.
      + eapply widen; [|now apply IH]. inclusion.
  Qed.

  Lemma expr_step_not_apart env e duties a b : ~ In (duties, Apart a b) (expr_steps h env e).
  Proof. exact (expr_step_cases (fun _ => []) env e (duties, Apart a b)). Qed.

  Lemma args_step_not_apart env args duties a b : ~ In (duties, Apart a b) (flat_map (expr_steps h env) args).
  Proof. rewrite in_flat_map. intros (e & _ & inside). now apply expr_step_not_apart in inside. Qed.

  (** Only claims are compared. *)
  Lemma apart_step_claims env duties a b phi : forall earlier,
    In (duties, Apart a b) (formula_steps h env earlier phi) ->
    In a (map snd (claims h env phi)) /\ In b (map snd (earlier ++ claims h env phi)).
  Proof.
    assert (of_claim : forall earlier n c, In (duties, Apart a b) (claim_steps earlier n c) ->
      c = a /\ In b (map snd earlier)).
    { intros earlier n c [[=]|inside]. apply in_map_iff in inside as (other & [= _ <- <-] & ?). auto using in_map. }
    pose proof (fun e => expr_step_not_apart env e duties a b) as not_expr.
    pose proof (fun es => args_step_not_apart env es duties a b) as not_args.
    induction phi as [| | | |x IHx y IHy|n c x IHx y IHy]; intros earlier; cbn [formula_steps claims];
      rewrite ?in_app_iff; [intros []|..].
    - intros [[]%not_expr|[[=]|[]]].
    - intros [[]%not_expr|[[[=]|[]]|[]%of_claim]]. rewrite map_app, in_app_iff. cbn. auto.
    - intros [[]%not_args|[]%of_claim]. rewrite map_app, in_app_iff. cbn. auto.
    - intros [found%IHx|found%IHy]; rewrite !map_app, !in_app_iff in *; tauto.
    - intros [[]%not_expr|?]. destruct (is_true _); auto.
  Qed.

  Section Owned.
    Variable A : location -> Prop.

    Inductive passes : test -> Prop :=
    | fact_passes : passes (Fact true)
    | field_passes x f : is_true x = true -> A (x, f) -> passes (Has (Field x f))
    | instance_passes p args :
        (forall s, In s (formula_steps h (arguments args) [] (body_of p)) -> passes (snd s)) ->
        passes (Has (Instance p args))
    | apart_passes a b : apart a b -> passes (Apart a b).

    Definition holds (c : claim) : Prop := passes (Has c).

    Definition all_pass : list step -> Prop := Forall (fun s => passes (snd s)).

    Definition satisfied (env : variable -> Z) (phi : formula) : Prop := all_pass (formula_steps h env [] phi).

    (** Claims that hold side by side. *)
    Definition separable (cs : list claim) : Prop := (forall c, In c cs -> holds c) /\ pairwise apart cs.

    Lemma passes_fact b : passes (Fact b) <-> b = true.
    Proof. split; [now inversion 1 | intros ->; constructor]. Qed.

    Lemma passes_apart a b : passes (Apart a b) <-> apart a b.
    Proof. split; [now inversion 1 | now constructor]. Qed.

    Lemma holds_field x f : holds (Field x f) <-> is_true x = true /\ A (x, f).
    Proof. split; [now inversion 1 | now constructor]. Qed.

    Lemma holds_instance p args : holds (Instance p args) <-> satisfied (arguments args) (body_of p).
    Proof. unfold satisfied, all_pass. rewrite Forall_forall. split; [now inversion 1 | now constructor]. Qed.

    Lemma all_pass_app xs ys : all_pass (xs ++ ys) <-> all_pass xs /\ all_pass ys.
    Proof. apply Forall_app. Qed.

    Lemma all_pass_one s : all_pass [s] <-> passes (snd s).
    Proof. split; [now inversion 1 | now repeat constructor]. Qed.

    Lemma all_pass_claim earlier n c :
      all_pass (claim_steps earlier n c) <-> holds c /\ forall other, In other earlier -> apart c (snd other).
    Proof.
      unfold claim_steps. rewrite all_pass_app, all_pass_one. unfold all_pass. rewrite Forall_map, Forall_forall.
      cbn. now setoid_rewrite passes_apart.
    Qed.

    Lemma reads_owned c l : reads c l -> holds c -> A l.
    Proof.
      induction 1 as [|p args duties c l inside _ IH]; [now rewrite holds_field|].
      inversion 1 as [| |? ? body|]. apply IH, (body _ inside).
    Qed.

    Lemma covers_owned c l : holds c -> covers c l -> A l.
    Proof. eauto using reads_owned, covers_reads. Qed.

    Lemma claims_separable env phi : forall earlier,
      all_pass (formula_steps h env earlier phi) -> separable (map snd earlier) ->
      separable (map snd (earlier ++ claims h env phi)).
    Proof.
      assert (one : forall earlier n c,
        all_pass (claim_steps earlier n c) -> separable (map snd earlier) -> separable (map snd (earlier ++ [(n, c)]))).
      { intros earlier n c [? clear]%all_pass_claim [? ?]. rewrite map_app. split.
        - intros ? [?|[<-|[]]]%in_app_iff; auto.
        - apply pairwise_app. repeat split; cbn; try tauto.
          intros ? ? (other & <- & ?)%in_map_iff [<-|[]]. auto using apart_sym. }
      induction phi; intros earlier; cbn [formula_steps claims]; rewrite ?all_pass_app, ?app_nil_r, ?app_assoc;
        try destruct (is_true (value h env condition)); intuition.
    Qed.

    Lemma satisfied_separable env phi : satisfied env phi -> separable (map snd (claims h env phi)).
    Proof. intros passing. apply (claims_separable env phi [] passing). now split. Qed.

    Lemma satisfied_claim env phi n c : satisfied env phi -> In (n, c) (claims h env phi) -> holds c.
    Proof. intros [each _]%satisfied_separable listed. apply each, (in_map snd _ _ listed). Qed.

    Lemma covered_owned env phi l : satisfied env phi -> covered (claims h env phi) l -> A l.
    Proof. intros ? (n & c & ? & ?). eauto using covers_owned, satisfied_claim. Qed.
  End Owned.

  Lemma passes_more (A B : location -> Prop) t : passes A t -> (forall l, A l -> B l) -> passes B t.
  Proof. intros passing more. induction passing; constructor; auto. Qed.

  Lemma satisfied_more (A B : location -> Prop) env phi :
    satisfied A env phi -> (forall l, A l -> B l) -> satisfied B env phi.
  Proof. intros passing more. eapply Forall_impl; [|exact passing]. cbn. eauto using passes_more. Qed.
End Meaning.
