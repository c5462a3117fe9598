(** * What a piece of code can do to memory *)

From Gc0 Require Export Walks Run.

Local Open Scope Z_scope.

(** It gains only what it allocates, and changes only that and what it owned. *)
Record evolves (w w' : memory) : Prop := {
  unused_grows : unused w <= unused w';
  gains_only_new : forall l, In l (owned w') -> In l (owned w) \/ unused w <= fst l < unused w';
  others_untouched : forall l, fst l < unused w -> ~ In l (owned w) -> cells w' l = cells w l }.

(** What is owned and what is [kept] back have been allocated, and are disjoint. *)
Record sane (kept : list location) (w : memory) : Prop := {
  unused_not_null : 0 < unused w;
  owned_allocated : forall l, In l (owned w) -> fst l < unused w;
  kept_apart : forall l, In l kept -> fst l < unused w /\ ~ In l (owned w) }.

Lemma evolves_refl w : evolves w w.
Proof. constructor; auto with zarith. Qed.

Lemma evolves_trans a b c : evolves a b -> evolves b c -> evolves a c.
Proof.
  intros [? gains same] [? gains' same']. constructor; [lia|..].
  - intros l [[]%gains|]%gains'; auto; right; lia.
  - intros l ? ?. rewrite same', same; trivial; [lia|]. intros []%gains; [tauto | lia].
Qed.

Lemma evolves_print z w : evolves w (print z w).
Proof. constructor; cbn; auto with zarith. Qed.

Lemma evolves_less given w : incl given (owned w) -> evolves w (owning given w).
Proof. constructor; cbn; auto with zarith. Qed.

Lemma evolves_store l z w : In l (owned w) -> evolves w (store_at l z w).
Proof.
  constructor; cbn; auto with zarith. intros l' _ ?. destruct (same_location l' l) eqn:hit; [|reflexivity].
  now apply same_location_iff in hit as ->.
Qed.

Lemma evolves_allocate fields w : evolves w (allocate fields w).
Proof.
  constructor; cbn; [lia|..].
  - intros l [(f & <- & _)%in_map_iff|]%in_app_iff; [right; cbn; lia | auto].
  - intros l ? _. destruct (Z.eqb_spec (fst l) (unused w)); [lia | reflexivity].
Qed.

Lemma evolves_regain kept w w' : evolves w w' -> evolves (regain kept w) (regain kept w').
Proof.
  intros [? gains ?]. constructor; cbn; trivial; intros l; rewrite !in_app_iff; [specialize (gains l); tauto | auto].
Qed.

Lemma sane_evolves kept w w' : sane kept w -> evolves w w' -> sane kept w'.
Proof.
  intros [? allocated apart] [? gains _]. constructor; [lia|..].
  - intros l [?%allocated|]%gains; lia.
  - intros l []%apart. split; [lia|]. intros []%gains; [tauto | lia].
Qed.

Lemma kept_untouched kept w w' l : sane kept w -> evolves w w' -> In l kept -> cells w' l = cells w l.
Proof. intros [_ _ apart] [_ _ same] []%apart. auto. Qed.

Lemma sane_less kept less w : sane kept w -> incl less kept -> sane less w.
Proof. intros [] ?. constructor; auto. Qed.

Lemma in_remainder given w l : In l (remainder given w) <-> In l (owned w) /\ ~ In l given.
Proof. unfold remainder. now rewrite filter_In, not_among_iff. Qed.

Lemma sane_lend kept given w : sane kept w -> incl given (owned w) -> sane (remainder given w ++ kept) (owning given w).
Proof.
  intros [? ? apart] ?. constructor; cbn; auto. intros l [[]%in_remainder|[]%apart]%in_app_iff; auto.
Qed.

(** What is lent and what remains are all there was. *)
Lemma evolves_lend given w w' :
  incl given (owned w) -> evolves (owning given w) w' -> evolves w (regain (remainder given w) w').
Proof.
  intros ? lent. eapply evolves_trans; [|apply evolves_regain, lent].
  apply (evolves_less (given ++ remainder given w)), incl_app; trivial. now intros l []%in_remainder.
Qed.

Lemma evolves_lend_inside kept given w :
  incl given (owned w) -> evolves (regain kept w) (regain (remainder given w ++ kept) (owning given w)).
Proof.
  intros lent. constructor; cbn; auto with zarith. intros l. specialize (lent l). rewrite !in_app_iff, in_remainder.
  tauto.
Qed.
