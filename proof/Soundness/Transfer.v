(** * What stays true of a heap when permissions move and cells change *)

From Gc0 Require Export Framing Consuming.

Section Transfer.
  Context {P : program} {closed : closed_facts P} {J : solver} {J_sound : sound_solver J}
    {framed : framed_predicates P J}.
  Variable V : valuation.
  Notation claim_of k := (locate V (subject k)).

  Lemma valid_changed h A h' B (change : chunk -> chunk) chunks :
    valid V h A chunks ->
    (forall k, subject (change k) = subject k /\ guard (change k) = guard k /\ group (change k) = group k) ->
    (forall k, In k chunks -> present V k ->
               good V h' B (change k) /\ forall l, covers h' (claim_of k) l -> covers h (claim_of k) l) ->
    valid V h' B (map change chunks).
  Proof.
    intros [_ separate] alike each. split.
    - intros ? (k & <- & ?)%in_map_iff. unfold present. destruct (alike k) as (_ & -> & _). intros. now apply each.
    - apply pairwise_map, (pairwise_weaken _ _ _ separate). intros a b ? ?. unfold compatible, present.
      destruct (alike a) as (-> & -> & ->), (alike b) as (-> & -> & ->). intros fine ? ? ? l ? ?.
      apply (fine ltac:(trivial) ltac:(trivial) ltac:(trivial) l); now apply each.
  Qed.

  Lemma good_undisturbed h A h' (B : location -> Prop) k :
    good V h A k -> (forall l, reads h (claim_of k) l -> B l /\ h' l = h l) ->
    good V h' B k /\ forall l, covers h' (claim_of k) l -> covers h (claim_of k) l.
  Proof.
    intros (? & is_content & ?) kept. assert (undisturbed h h' (claim_of k)) by (intros l ?; now apply kept).
    repeat split; eauto using holds_agrees, covers_agrees, reads_agrees. intros way. now rewrite (content_agrees h h').
  Qed.

  Lemma valid_undisturbed h A h' (B : location -> Prop) chunks :
    valid V h A chunks ->
    (forall k l, In k chunks -> present V k -> reads h (claim_of k) l -> A l -> B l /\ h' l = h l) ->
    valid V h' B chunks.
  Proof.
    intros fine kept. rewrite <- (map_id chunks). apply (valid_changed h A); auto. intros k listed there.
    pose proof (proj1 fine k listed there) as is_good. apply (good_undisturbed h A); trivial.
    intros l ?. apply (kept k); trivial. eapply reads_owned; [eassumption | apply is_good].
  Qed.

  Lemma valid_moved h (A : location -> Prop) h' (B : location -> Prop) chunks :
    valid V h A chunks -> (forall l, A l -> B l /\ h' l = h l) -> valid V h' B chunks.
  Proof. intros. apply (valid_undisturbed h A); auto. Qed.

  Lemma vacant_outside h (A Q : location -> Prop) g chunks :
    valid V h A chunks -> (forall l, A l -> Q l -> False) -> vacant V h g Q chunks.
  Proof.
    intros [each _] disjoint k l listed there _ ?. apply disjoint.
    eapply covers_owned; [apply (each k listed there) | assumption].
  Qed.

  Lemma valid_union h (A B C : location -> Prop) a b :
    valid V h A a -> valid V h B b -> (forall l, A l -> B l -> False) -> (forall l, A l \/ B l -> C l) ->
    valid V h C (a ++ b).
  Proof.
    intros in_a in_b disjoint ?. apply valid_app.
    split; [|split]; [apply (valid_moved h A) | apply (valid_moved h B) |]; auto.
    intros x y ? listed ? there _ l ? ?. apply (vacant_outside h A B (group x) a in_a disjoint x l); trivial.
    eapply covers_owned; [apply (proj1 in_b y listed there) | assumption].
  Qed.

  (** This is why an instance is dropped where it is: one that survives reads nothing of [l]. *)
  Lemma survivor_reads_nothing h A chunks k others l at_l :
    valid V h A chunks -> In (k, others) (picks chunks) -> present V k -> truth V (survives l k others) = true ->
    reads h (claim_of k) at_l -> covers h (locate V l) at_l -> False.
  Proof.
    intros fine picked there kept is_read is_covered. destruct (precise_claim (claim_of k)) eqn:precise.
    - apply (clear_of_apart V h A l chunks k others fine picked there) with (l := at_l); trivial.
      + unfold survives in kept. destruct (subject k); cbn in precise; now rewrite ?precise in kept.
      + apply (reads_owned h _ _ _ is_read), (holds_by_footprint framed h A); trivial. apply fine; eauto using picks_in.
    - apply (newer_is_unread V h A l k at_l); trivial; [apply fine; eauto using picks_in|].
      apply reads_touched in is_read. apply covers_resource in is_covered. rewrite resources_locate in is_covered.
      unfold survives in kept. destruct (subject k); [discriminate|]. cbn in precise, is_read.
      now rewrite precise, (meets_intro _ _ _ is_read is_covered) in kept.
  Qed.

  Lemma remove_valid S (B : location -> Prop) footprint s :
    valid V (cells_of S) (owns S) (heap s) -> (forall l, owns S l -> ~ spans S V footprint l -> B l) ->
    valid V (cells_of S) B (heap (remove footprint s)).
  Proof.
    intros fine rest. eapply valid_undisturbed; [apply valid_restrict, fine|]. intros k' l listed there is_read ?.
    split; [|reflexivity]. apply rest; trivial. intros (claim & ? & ? & ?).
    destruct (in_restrict _ _ _ _ listed there) as (k & others & -> & ? & ? & ?).
    eapply (survivor_reads_nothing _ _ _ k); eauto using sift_true.
  Qed.

  Lemma write_valid h A chunks object x f new z :
    valid V h A chunks -> has_value V object x -> has_value V new z ->
    valid V (fun l => if same_location l (x, f) then z else h l) A
          (map (overwrite (Field object f) new) (restrict (survives_write (Field object f)) chunks)).
  Proof.
    intros fine is_x is_z. pose proof (valid_restrict V h A (survives_write (Field object f)) _ fine) as restricted.
    apply (valid_changed h A); auto. intros k listed there. pose proof (proj1 restricted k listed there) as is_good.
    destruct k as [[y g|p args] old condition in_group later].
    - destruct is_good as (?%holds_field & is_old & unread).
      split; [split; [|split]|]; cbn [overwrite subject contents newer locate content] in *.
      + now apply holds_field.
      + intros way. rewrite denote_ite. unfold same_location. cbn [same fst snd].
        destruct (g =? f); rewrite ?truth_equal, ?is_x, ?andb_true_r, ?andb_false_r; [destruct (_ =? _)%Z|]; auto.
      + intros ? l ? is_read. apply unread; [assumption | inversion is_read; constructor].
      + intros l. now rewrite !covers_field_iff.
    - apply (good_undisturbed h A _ A _ is_good). intros l is_read.
      split; [eapply reads_owned; [eassumption | apply is_good]|].
      destruct (same_location l (x, f)) eqn:hit; [apply same_location_iff in hit as ->; exfalso | reflexivity].
      destruct (in_restrict _ _ _ _ listed there) as (k & others & [= is_instance _ _ _ _] & picked & ? & kept).
      unfold survives_write in kept. rewrite <- is_instance in kept. cbn [subject] in is_read.
      rewrite is_instance in is_read.
      eapply (survivor_reads_nothing _ _ chunks k); eauto.
      rewrite (locate_field V object x); [constructor | assumption].
  Qed.

  Lemma valid_older h (A : location -> Prop) chunks object z :
    valid V h A chunks -> has_value V object z -> (forall l, A l -> fst l <> z) ->
    valid V h A (map (older_than object) chunks).
  Proof.
    intros fine is_z unowned. apply (valid_changed h A); auto. intros k listed there.
    destruct (proj1 fine k listed there) as (? & ? & ?). repeat split; trivial.
    intros ? l [<-|?] is_read; [|auto]. rewrite is_z. now apply unowned, (reads_owned _ _ _ _ is_read).
  Qed.

  Lemma invariant_remember S saved footprint Q s :
    invariant S saved precise_group [] V s -> is_footprint S V footprint Q ->
    invariant S saved precise_group [] V (remember footprint s).
  Proof.
    intros fine [apart _]. apply invariant_add_all; trivial. apply valid_above; [apply fine | apply apart|].
    intros ? (k & <- & _)%in_map_iff. cbn. lia.
  Qed.

  Lemma sole_footprint S l c contents :
    locate V l = c -> holds (cells_of S) (owns S) c -> stands_for V contents (content (cells_of S) c) ->
    is_footprint S V [sole_claim l contents] (covers (cells_of S) c).
  Proof. intros <- ? ?. split; intros; [apply valid_one; intros _; now apply good_new | apply spans_sole]. Qed.
End Transfer.

Lemma make_room_sound {P : program} {closed : closed_facts P} {J : solver} {J_sound : sound_solver J}
    {framed : framed_predicates P J} {L : ledger} S saved footprint Q s :
  triple (fun V => invariant S saved precise_group [] V s /\ is_footprint S V footprint Q) s
    (make_room footprint) no_step
         (fun _ g s' V => invariant S saved precise_group [] V s' /\ vacant V (cells_of S) g Q (heap s')).
Proof.
  unfold make_room. advance. set (kept := if proves s (imprecise s) then _ else _).
  assert (keeps : forall V, invariant S saved precise_group [] V s -> is_footprint S V footprint Q ->
                            invariant S saved precise_group [] V kept).
  { subst kept. destruct (proves _ _); trivial. intros V. apply invariant_remember. }
  clearbody kept. destruct (home s footprint) as [g|]; [|destruct (proves _ _)]; advance;
    (apply triple_ret with (x := tt); [trivial|]); intros V [fine is_claimed]; specialize (keeps V fine is_claimed).
  - split; [now apply invariant_restrict|]. eapply vacant_less; [apply take_from_vacates, keeps | apply is_claimed].
  - split; [assumption | apply vacant_unused; lia].
  - split; [now apply invariant_restrict|]. apply (vacant_outside V _ (fun l => ~ spans S V footprint l)).
    + apply remove_valid; [apply fine | trivial].
    + intros l outside ?. now apply outside, is_claimed.
Qed.
