(** * A run's tests find what Meaning.v says *)

From Gc0 Require Export Meaning Walk.

Definition ultimately (Q : nat -> Prop) : Prop := exists enough, forall fuel, enough <= fuel -> Q fuel.

Lemma ultimately_always (Q : nat -> Prop) : (forall fuel, Q fuel) -> ultimately Q.
Proof. now exists 0. Qed.

Lemma ultimately_both (Q1 Q2 Q : nat -> Prop) :
  ultimately Q1 -> ultimately Q2 -> (forall fuel, Q1 fuel -> Q2 fuel -> Q fuel) -> ultimately Q.
Proof. intros [a Ha] [b Hb] both. exists (a + b). intros. apply both; [apply Ha | apply Hb]; lia. Qed.

Lemma ultimately_weaken (Q1 Q : nat -> Prop) : ultimately Q1 -> (forall fuel, Q1 fuel -> Q fuel) -> ultimately Q.
Proof. intros [a Ha] weaker. exists a. auto. Qed.

Lemma ultimately_next (Q : nat -> Prop) : ultimately (fun fuel => Q (S fuel)) -> ultimately Q.
Proof. intros [a Ha]. exists (S a). intros [|fuel] ?; [|apply Ha]; lia. Qed.

Definition finishes {X} (r : nat -> finding X) : Prop := exists x, ultimately (fun fuel => r fuel = Passed x).

Lemma finishes_now {X} (x : X) : finishes (fun _ => Passed x).
Proof. exists x. now apply ultimately_always. Qed.

Lemma finishes_then {X Y} (r : nat -> finding X) (rest : nat -> X -> finding Y) :
  finishes r -> (forall x fuel, r fuel = Passed x -> finishes (fun fuel => rest fuel x)) ->
  finishes (fun fuel => and_then (r fuel) (rest fuel)).
Proof.
  intros [x first] second. destruct (id first) as [fuel enough]. destruct (second x fuel) as [y later]; [auto|].
  exists y. apply (ultimately_both _ _ _ first later). now intros ? ->.
Qed.

Lemma finishes_next {X} (r : nat -> finding X) : finishes (fun fuel => r (S fuel)) -> finishes r.
Proof. intros [x ?]. exists x. now apply ultimately_next. Qed.

(** More fuel changes no finding. *)
Definition refines {X} (less more : finding X) : Prop := less = Unfinished \/ less = more.

Lemma refines_same {X} (r : finding X) : refines r r.
Proof. now right. Qed.

Lemma refines_then {X Y} (r r' : finding X) (rest rest' : X -> finding Y) :
  refines r r' -> (forall x, refines (rest x) (rest' x)) -> refines (and_then r rest) (and_then r' rest').
Proof. intros [->| <-] ?; [now left|]. destruct r; cbn; auto using refines_same. Qed.

Lemma then_passed {X Y} (r : finding X) (rest : X -> finding Y) y :
  and_then r rest = Passed y -> exists x, r = Passed x /\ rest x = Passed y.
Proof. destruct r; cbn; [eauto | discriminate..]. Qed.

Lemma same_location_iff a b : same_location a b = true <-> a = b.
Proof. destruct a, b. unfold same_location. cbn. rewrite andb_true_iff, Z.eqb_eq, Nat.eqb_eq. intuition congruence. Qed.

Lemma among_iff ls l : among ls l = true <-> In l ls.
Proof. unfold among. rewrite existsb_exists. setoid_rewrite same_location_iff. firstorder congruence. Qed.

Lemma not_among_iff ls l : negb (among ls l) = true <-> ~ In l ls.
Proof. now rewrite negb_true_iff, <- not_true_iff_false, among_iff. Qed.

Definition owner (ls : list location) : location -> Prop := fun l => In l ls.

Section Footprints.
  Context {P : program}.
  Variable h : location -> Z.

  Lemma gather_mono (f f' : claim -> finding (list location)) cs :
    (forall c, refines (f c) (f' c)) -> refines (gather f cs) (gather f' cs).
  Proof. intros ?. induction cs as [|[] cs]; cbn; auto using refines_then, refines_same. Qed.

  Lemma footprint_mono fuel : forall more c, fuel <= more -> refines (footprint h fuel c) (footprint h more c).
  Proof.
    induction fuel as [|fuel IH]; [now left|]. intros [|more] [] ?; try lia; cbn; [now right|].
    apply gather_mono. auto with arith.
  Qed.

  Definition lists (Q : location -> Prop) (r : finding (list location)) : Prop :=
    match r with Passed ls => forall l, In l ls <-> Q l | Failed => False | Unfinished => True end.

  Lemma gather_lists f cs : (forall c, lists (covers h c) (f c)) -> lists (covered h cs) (gather f cs).
  Proof.
    intros each. induction cs as [|[n c] cs IH]; cbn; [intros; now rewrite covered_nil|].
    specialize (each c). destruct (f c); trivial. destruct (gather f cs); trivial.
    cbn in *. intros l. now rewrite covered_cons, in_app_iff, each, IH.
  Qed.

  Lemma footprint_lists fuel : forall c, lists (covers h c) (footprint h fuel c).
  Proof.
    induction fuel as [|fuel IH]; intros [x f|p args]; cbn; trivial.
    - intros l. rewrite covers_field_iff. intuition.
    - pose proof (gather_lists _ (claims h (arguments args) (body_of p)) IH) as found.
      destruct (gather _ _); trivial. intros l. now rewrite covers_instance_iff.
  Qed.

  Lemma gather_finishes cs :
    (forall n c, In (n, c) cs -> finishes (fun fuel => footprint h fuel c)) ->
    finishes (fun fuel => gather (footprint h fuel) cs).
  Proof.
    induction cs as [|[n c] cs IH]; cbn; intros each; [apply finishes_now|].
    apply finishes_then; [eauto|]. intros. apply finishes_then; eauto using finishes_now.
  Qed.

  Lemma footprint_finishes A c : holds h A c -> finishes (fun fuel => footprint h fuel c).
  Proof.
    unfold holds. remember (Has c) as t eqn:is_has. intros passing. revert c is_has.
    induction passing as [| |p args _ IH|]; intros c [= <-]; apply finishes_next; cbn; [apply finishes_now|].
    apply gather_finishes. intros n c listed. now apply (IH _ (claim_is_step _ _ _ _ _ [] listed)).
  Qed.
End Footprints.

Section Walks.
  Context {P : program}.
  Variables (h : location -> Z) (owned : list location).
  Notation A := (owner owned).

  Lemma walk_mono fuel :
    forall more c marks, fuel <= more -> refines (walk h owned fuel c marks) (walk h owned more c marks).
  Proof.
    induction fuel as [|fuel IH]; [now left|]. intros [|more] [|p args] marks ?; try lia; cbn; [now right|].
    assert (fuel <= more) by lia.
    assert (forall steps, refines (evaluable (walk h owned fuel) steps) (evaluable (walk h owned more) steps)).
    { induction steps as [|[? []] ?]; cbn; auto using refines_then, refines_same. }
    revert marks. induction (body_of p); intros; cbn; try destruct (is_true (value h _ condition));
      auto using refines_then, refines_same.
  Qed.

  (** [marks'] is [marks] with the new locations [Q]. *)
  Definition adds (Q : location -> Prop) (marks marks' : list location) : Prop :=
    forall l, (Q l -> ~ In l marks) /\ (In l marks' <-> In l marks \/ Q l).

  Section Body.
    Variable mark : claim -> list location -> finding (list location).
    Hypothesis mark_sound :
      forall c marks marks', mark c marks = Passed marks' -> holds h A c /\ adds (covers h c) marks marks'.

    Lemma evaluable_sound steps u : evaluable mark steps = Passed u -> all_pass h A steps.
    Proof.
      induction steps as [|[? [[]| |]] steps IH]; cbn; try discriminate; [constructor|..].
      - repeat constructor. now apply IH.
      - intros (? & []%mark_sound & ?)%then_passed. constructor; [|apply IH]; assumption.
    Qed.

    Lemma walk_formula_sound env phi : forall earlier marks marks',
      walk_formula h mark env phi marks = Passed marks' -> (forall l, covered h earlier l -> In l marks) ->
      all_pass h A (formula_steps h env earlier phi) /\ adds (covered h (claims h env phi)) marks marks'.
    Proof.
      assert (none : forall marks, adds (covered h []) marks marks) by (intros ? ?; rewrite covered_nil; tauto).
      assert (one : forall earlier n c marks marks', mark c marks = Passed marks' ->
        (forall l, covered h earlier l -> In l marks) ->
        all_pass h A (claim_steps earlier n c) /\ adds (covered h [(n, c)]) marks marks').
      { intros earlier n c marks marks' [? added]%mark_sound marked. split.
        - apply all_pass_claim. split; [assumption|]. intros [m other] ? l ? ?.
          apply (proj1 (added l)); [assumption|]. apply marked. now exists m, other.
        - intros l. specialize (added l). rewrite covered_cons, covered_nil. tauto. }
      induction phi as [|n e|n e f|n p args|a IHa b IHb|n c a IHa b IHb]; intros earlier marks marks';
        cbn [walk_formula formula_steps claims]; rewrite ?all_pass_app, ?all_pass_one.
      - intros [= <-] _. split; [constructor | apply none].
      - intros (? & ?%evaluable_sound & rest)%then_passed _. cbn [snd]. rewrite passes_fact.
        destruct (is_true _); [injection rest as <-; auto | discriminate].
      - intros (? & ?%evaluable_sound & rest)%then_passed marked. destruct (one earlier n _ _ _ rest marked).
        apply mark_sound in rest as [[]%holds_field _]. cbn [snd not_null_step]. rewrite passes_fact. tauto.
      - intros (? & ?%evaluable_sound & rest)%then_passed marked. destruct (one earlier n _ _ _ rest marked). tauto.
      - intros (middle & first & second)%then_passed marked. destruct (IHa _ _ _ first marked) as [? added].
        destruct (IHb (earlier ++ claims h env a) _ _ second) as [? added'].
        + intros l [?|?]%covered_app; apply (added l); auto.
        + split; [tauto|]. intros l. specialize (added l). specialize (added' l). rewrite covered_app. tauto.
      - intros (? & ?%evaluable_sound & rest)%then_passed marked.
        destruct (is_true _); [destruct (IHa _ _ _ rest marked) | destruct (IHb _ _ _ rest marked)]; tauto.
    Qed.
  End Body.

  Lemma walk_sound fuel : forall c marks marks',
    walk h owned fuel c marks = Passed marks' -> holds h A c /\ adds (covers h c) marks marks'.
  Proof.
    induction fuel as [|fuel IH]; [discriminate|]. intros [x f|p args] marks marks'; cbn.
    - destruct (_ && _) eqn:tests; [intros [= <-]|discriminate].
      rewrite !andb_true_iff, among_iff, not_among_iff in tests. split; [apply holds_field; tauto|].
      intros l. rewrite covers_field_iff. cbn. intuition congruence.
    - intros walked. apply (walk_formula_sound _ IH _ _ []) in walked as [? added]; [|now intros ? ?%covered_nil].
      split; [now apply holds_instance|]. intros l. now rewrite covers_instance_iff.
  Qed.

  Definition walkable (t : test) : Prop :=
    match t with
    | Fact b => b = true
    | Has c => forall marks, (forall l, covers h c l -> ~ In l marks) ->
      finishes (fun fuel => walk h owned fuel c marks)
    | Apart _ _ => True
    end.

  Lemma evaluable_finishes steps :
    Forall (fun s => walkable (snd s)) steps -> (forall duties a b, ~ In (duties, Apart a b) steps) ->
    finishes (fun fuel => evaluable (walk h owned fuel) steps).
  Proof.
    induction 1 as [|[duties t] steps first _ IH]; cbn; intros plain; [apply finishes_now|].
    assert (finishes (fun fuel => evaluable (walk h owned fuel) steps)) by
      (apply IH; intros ? ? ? ?; eapply plain; eauto).
    destruct t; cbn in first; [now subst | apply finishes_then; auto | edestruct plain; eauto].
  Qed.

  Lemma walk_formula_finishes env phi : forall earlier marks,
    Forall (fun s => walkable (snd s)) (formula_steps h env earlier phi) ->
    pairwise (apart h) (map snd (claims h env phi)) -> (forall l, covered h (claims h env phi) l -> ~ In l marks) ->
    finishes (fun fuel => walk_formula h (walk h owned fuel) env phi marks).
  Proof.
    induction phi as [|n e|n e f|n p args|a IHa b IHb|n c a IHa b IHb]; intros earlier marks;
      cbn [walk_formula formula_steps claims]; unfold claim_steps; rewrite ?Forall_app, ?Forall_cons_iff;
      intros steps separate unmarked; [apply finishes_now | apply finishes_then..];
      try (apply evaluable_finishes; [tauto | auto using expr_step_not_apart, args_step_not_apart]).
    - destruct steps as (_ & -> & _). intros. apply finishes_now.
    - intros. apply steps. intros. apply unmarked, covered_cons. auto.
    - intros. apply steps. intros. apply unmarked, covered_cons. auto.
    - rewrite map_app, pairwise_app in separate. apply (IHa earlier); try tauto. intros. apply unmarked, covered_app.
      auto.
    - intros middle fuel walked. rewrite map_app, pairwise_app in separate. destruct separate as (_ & ? & across).
      apply (walk_formula_sound _ (walk_sound fuel) _ _ []) in walked as [_ added]; [|now intros ? ?%covered_nil].
      eapply IHb; [apply steps | assumption|]. intros l in_b [?|(m & c & in_a & ?)]%added.
      + apply (unmarked l); [apply covered_app|]; auto.
      + destruct in_b as (m' & c' & in_b & ?). now apply (across c c' (in_map snd _ _ in_a) (in_map snd _ _ in_b) l).
    - intros. destruct steps, (is_true _); eauto.
  Qed.

  Lemma passes_walkable t : passes h A t -> walkable t.
  Proof.
    induction 1 as [|x f not_null is_owned|p args body IH|]; cbn; trivial; intros marks unmarked; apply finishes_next;
      cbn.
    - rewrite not_null, (proj2 (among_iff _ _) is_owned), (proj2 (not_among_iff _ _)); [apply finishes_now|].
      apply unmarked. constructor.
    - apply (walk_formula_finishes _ _ []); [now apply Forall_forall | |].
      + apply (satisfied_separable h A), Forall_forall, body.
      + intros. now apply unmarked, covers_instance_iff.
  Qed.

  (** A run compares two claims only after it knows that each holds. *)
  Definition is_ready (B : location -> Prop) (t : test) : Prop :=
    match t with Apart a b => holds h B a /\ holds h B b | _ => True end.

  Lemma make_test_mono fuel more t : fuel <= more -> refines (make_test h owned fuel t) (make_test h owned more t).
  Proof. destruct t; cbn; auto using refines_then, refines_same, walk_mono, footprint_mono. Qed.

  Lemma disjoint_iff one other : negb (existsb (among other) one) = true <-> forall l, In l one -> In l other -> False.
  Proof. rewrite negb_true_iff, <- not_true_iff_false, existsb_exists. setoid_rewrite among_iff. firstorder. Qed.

  Lemma make_test_sound fuel t u : make_test h owned fuel t = Passed u -> passes h A t.
  Proof.
    destruct t as [[]|c|a b]; cbn; try discriminate; [constructor|..].
    - now intros (? & []%walk_sound & _)%then_passed.
    - pose proof (footprint_lists h fuel a) as one. pose proof (footprint_lists h fuel b) as other.
      destruct (footprint h fuel a), (footprint h fuel b); try discriminate. cbn in *.
      destruct (negb _) eqn:disjoint; [intros _|discriminate]. rewrite disjoint_iff in disjoint.
      constructor. intros l ?%one ?%other. eauto.
  Qed.

  Lemma make_test_complete t :
    passes h A t -> is_ready A t -> ultimately (fun fuel => make_test h owned fuel t = Passed tt).
  Proof.
    intros passing ready. enough (finishes (fun fuel => make_test h owned fuel t)) as [[] ?] by assumption.
    pose proof (passes_walkable t passing) as walks. destruct t as [b|c|a b]; cbn in *.
    - subst. apply finishes_now.
    - apply finishes_then; auto using finishes_now.
    - destruct ready. apply finishes_then; [eauto using footprint_finishes|]. intros one fuel found.
      apply finishes_then; [eauto using footprint_finishes|]. intros other fuel' found'.
      pose proof (footprint_lists h fuel a) as in_one. pose proof (footprint_lists h fuel' b) as in_other.
      rewrite found in in_one. rewrite found' in in_other. rewrite (proj2 (disjoint_iff _ _)); [apply finishes_now|].
      intros l ?%in_one ?%in_other. apply passes_apart in passing. eauto.
  Qed.
End Walks.
