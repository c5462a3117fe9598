(** * A relation between each two elements of a list *)

From Gc0 Require Export Heap.

Fixpoint pairwise {X} (R : X -> X -> Prop) (xs : list X) : Prop :=
  match xs with [] => True | x :: xs => (forall y, In y xs -> R x y) /\ pairwise R xs end.

Lemma pairwise_app {X} (R : X -> X -> Prop) xs ys :
  pairwise R (xs ++ ys) <-> pairwise R xs /\ pairwise R ys /\ forall x y, In x xs -> In y ys -> R x y.
Proof.
  induction xs as [|x xs IH]; cbn; [tauto|]. rewrite IH. setoid_rewrite in_app_iff. intuition (subst; auto).
Qed.

Lemma pairwise_one {X} (R : X -> X -> Prop) x : pairwise R [x].
Proof. cbn. tauto. Qed.

Lemma pairwise_map {X Y} (R : Y -> Y -> Prop) (f : X -> Y) xs :
  pairwise R (map f xs) <-> pairwise (fun a b => R (f a) (f b)) xs.
Proof.
  induction xs as [|x xs IH]; cbn; [tauto|]. rewrite IH. setoid_rewrite in_map_iff.
  split; intros [first rest]; split; eauto. intros y (z & <- & ?). auto.
Qed.

Lemma pairwise_weaken {X} (R R' : X -> X -> Prop) xs :
  pairwise R xs -> (forall a b, In a xs -> In b xs -> R a b -> R' a b) -> pairwise R' xs.
Proof. induction xs; cbn; intuition. Qed.

Lemma pairwise_filter {X} (R : X -> X -> Prop) keep xs :
  pairwise R (filter keep xs) <-> pairwise (fun a b => keep a = true -> keep b = true -> R a b) xs.
Proof.
  induction xs as [|x xs IH]; cbn; [tauto|]. destruct (keep x); cbn; rewrite IH.
  - setoid_rewrite filter_In. intuition.
  - intuition discriminate.
Qed.

Lemma pairwise_nodup {X} (xs : list X) : NoDup xs -> pairwise (fun a b => a <> b) xs.
Proof. induction 1; cbn; intuition congruence. Qed.

Lemma picks_fst {X} (xs : list X) : map fst (picks xs) = xs.
Proof. induction xs as [|x xs IH]; cbn; [reflexivity|]. rewrite map_map. cbn. f_equal. exact IH. Qed.

Lemma picks_in {X} (xs : list X) x others : In (x, others) (picks xs) -> In x xs.
Proof. intros picked. rewrite <- picks_fst. exact (in_map fst _ _ picked). Qed.

Lemma picks_incl {X} (xs : list X) : forall x others, In (x, others) (picks xs) -> incl (x :: others) xs.
Proof.
  induction xs as [|z xs IH]; cbn; [tauto|].
  intros x others [[= <- <-] | ([x' others'] & [= <- <-] & picked)%in_map_iff] y.
  - trivial.
  - specialize (IH _ _ picked y). cbn in *. tauto.
Qed.

Lemma pairwise_picks {X} (R : X -> X -> Prop) xs :
  (forall a b, R a b -> R b a) -> pairwise R xs ->
  forall x others y, In (x, others) (picks xs) -> In y others -> R x y.
Proof.
  intros symmetric. induction xs as [|z xs IH]; cbn; [tauto|].
  intros [first rest] x others y [[= <- <-] | picked] other; [auto|].
  apply in_map_iff in picked as ([x' others'] & [= <- <-] & picked).
  destruct other as [<-|other]; eauto using picks_in.
Qed.
