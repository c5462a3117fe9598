(** * When a symbolic heap is true of a run *)

From Gc0 Require Export Stability TermFacts.

Section Valuation.
  Variable V : valuation.

  Definition stands_for (t : term) (v : tree) : Prop := forall way, denote V t way = v way.

  Definition has_value (t : term) (z : Z) : Prop := stands_for t (fun _ => z).

  Definition locate (l : place term) : claim :=
    match l with
    | Field x f => Field (denote V x []) f
    | Instance p args => Instance p (map (fun t => denote V t []) args)
    end.

  Definition present (k : chunk) : Prop := truth V (guard k) = true.

  Lemma has_value_truth t z : has_value t z -> truth V t = is_true z.
  Proof. unfold truth. now intros ->. Qed.

  Lemma locate_field t z f : has_value t z -> locate (Field t f) = Field z f.
  Proof. cbn. now intros ->. Qed.

  Lemma locate_instance ts zs p : Forall2 has_value ts zs -> locate (Instance p ts) = Instance p zs.
  Proof. intros values. cbn. f_equal. induction values as [|? ? ? ? first]; cbn; [|rewrite first]; congruence. Qed.

  Lemma resources_locate {P : program} l : resources (locate l) = resources l.
  Proof. now destruct l. Qed.

  Lemma all_equal_true xs : forall ys,
    truth V (all_equal xs ys) = true -> map (fun t => denote V t []) xs = map (fun t => denote V t []) ys.
  Proof.
    induction xs as [|x xs IH]; intros [|y ys]; cbn [all_equal map]; autorewrite with truth; try easy.
    now intros [->%Z.eqb_eq ->%IH]%andb_true_iff.
  Qed.

  Lemma same_true a b : truth V (same a b) = true -> locate a = locate b.
  Proof.
    destruct a as [x f|p xs], b as [y g|q ys]; cbn [same locate]; try discriminate.
    - destruct (Nat.eqb_spec f g) as [<-|]; [|discriminate]. rewrite truth_equal. now intros ->%Z.eqb_eq.
    - destruct (Nat.eqb_spec p q) as [<-|]; [|discriminate]. now intros ->%all_equal_true.
  Qed.

  Lemma matches_true l k : truth V (matches l k) = true -> present k /\ locate (subject k) = locate l.
  Proof. unfold matches. rewrite truth_conj. now intros [?%same_true ?]%andb_true_iff. Qed.

  Lemma held_true l heap :
    truth V (held l heap) = true -> exists k, In k heap /\ present k /\ locate (subject k) = locate l.
  Proof. unfold held. rewrite truth_for_some. intros (k & ? & ?%matches_true)%existsb_exists. eauto. Qed.

  Lemma present_guarded c k : present (guarded c k) <-> truth V c = true /\ present k.
  Proof. unfold present. cbn [guard guarded]. now rewrite truth_conj, andb_true_iff. Qed.

  Lemma in_restrict keep heap k' : In k' (restrict keep heap) -> present k' ->
    exists k others, k' = guarded (keep k others) k /\ In (k, others) (picks heap) /\ present k /\
    truth V (keep k others) = true.
  Proof. intros [([k others] & <- & ?)%in_map_iff _]%filter_In []%present_guarded. now exists k, others. Qed.

  Definition bare (k : chunk) : chunk :=
    {| subject := subject k; contents := contents k; guard := top; group := group k; newer := newer k |}.

  (** The chunks that are there, without their guards. *)
  Definition view : list chunk -> list chunk := flat_map (fun k => if truth V (guard k) then [bare k] else []).

  Lemma in_view heap k' : In k' (view heap) <-> exists k, In k heap /\ present k /\ k' = bare k.
  Proof.
    unfold view, present. rewrite in_flat_map.
    split; intros (k & ? & found); exists k; destruct (truth V (guard k)); cbn in *; intuition congruence.
  Qed.
End Valuation.

Lemma below_last_group heap k : In k heap -> group k <= last_group heap.
Proof.
  intros listed. pose proof (proj1 (list_max_le (map group heap) _) (le_n _)) as all.
  rewrite Forall_map, Forall_forall in all. now apply all.
Qed.

Section Valid.
  Context {P : program}.
  Variables (V : valuation) (h : location -> Z).
  Notation claim_of k := (locate V (subject k)).

  Definition compatible (a b : chunk) : Prop :=
    present V a -> present V b -> group a = group b -> apart h (claim_of a) (claim_of b).

  (** No chunk of group [g] has a location in [Q]. *)
  Definition vacant (g : nat) (Q : location -> Prop) (heap : list chunk) : Prop :=
    forall k l, In k heap -> present V k -> group k = g -> covers h (claim_of k) l -> Q l -> False.

  Lemma vacant_app g Q a b : vacant g Q a -> vacant g Q b -> vacant g Q (a ++ b).
  Proof. intros ? ? k l [|]%in_app_iff; eauto. Qed.

  Lemma vacant_less g (Q Q' : location -> Prop) heap : vacant g Q heap -> (forall l, Q' l -> Q l) -> vacant g Q' heap.
  Proof. unfold vacant. eauto. Qed.

  Lemma vacant_unused g Q heap : last_group heap < g -> vacant g Q heap.
  Proof. intros ? k l ?%below_last_group. lia. Qed.

  Lemma vacant_view g Q a b : view V a = view V b -> vacant g Q a -> vacant g Q b.
  Proof.
    intros same empty k l listed there. assert (seen : In (bare k) (view V b)) by (apply in_view; eauto).
    rewrite <- same in seen. apply in_view in seen as (twin & ? & ? & [= -> _ -> _]). eauto.
  Qed.

  Variable A : location -> Prop.

  Definition good (k : chunk) : Prop :=
    holds h A (claim_of k) /\ stands_for V (contents k) (content h (claim_of k)) /\
    forall object l, In object (newer k) -> reads h (claim_of k) l -> fst l <> denote V object [].

  Lemma good_new l contents g :
    holds h A (locate V l) -> stands_for V contents (content h (locate V l)) -> good (new_chunk l contents g).
  Proof. now repeat split. Qed.

  (** Each chunk that is there is owned and has its value, and no two of one group overlap. *)
  Definition valid (heap : list chunk) : Prop :=
    (forall k, In k heap -> present V k -> good k) /\ pairwise compatible heap.

  Lemma valid_nil : valid [].
  Proof. now split. Qed.

  Lemma valid_one k : (present V k -> good k) -> valid [k].
  Proof. split; [now intros ? [<-|[]] | apply pairwise_one]. Qed.

  Lemma valid_app a b : valid (a ++ b) <-> valid a /\ valid b /\ forall x y, In x a -> In y b -> compatible x y.
  Proof. unfold valid. rewrite pairwise_app. setoid_rewrite in_app_iff. intuition. Qed.

  Lemma valid_add heap k :
    valid heap -> good k -> vacant (group k) (covers h (claim_of k)) heap -> valid (heap ++ [k]).
  Proof.
    intros ? ? room. apply valid_app. split; [|split]; auto using valid_one.
    intros x y ? [<-|[]] ? ? ? l. now apply room.
  Qed.

  Lemma valid_above a b : valid a -> valid b -> (forall k, In k b -> last_group a < group k) -> valid (a ++ b).
  Proof.
    intros ? ? above. apply valid_app. split; [|split]; trivial. intros x y ?%below_last_group ?%above ? ? ?. lia.
  Qed.

  Lemma valid_filter keep heap : valid heap -> valid (filter keep heap).
  Proof.
    intros [each separate]. split; [intros k []%filter_In; auto|].
    apply pairwise_filter, (pairwise_weaken _ _ _ separate). auto.
  Qed.

  Lemma valid_restrict keep heap : valid heap -> valid (restrict keep heap).
  Proof.
    intros [each separate]. apply valid_filter. split.
    - intros ? ([k others] & <- & ?%picks_in)%in_map_iff []%present_guarded. now apply (each k).
    - rewrite <- (picks_fst heap) in separate. rewrite pairwise_map in *. apply (pairwise_weaken _ _ _ separate).
      intros a b _ _ fine []%present_guarded []%present_guarded. now apply fine.
  Qed.

  Lemma valid_view heap : valid (view V heap) <-> valid heap.
  Proof.
    induction heap as [|k heap IH]; [reflexivity|].
    change (k :: heap) with ([k] ++ heap). unfold view. rewrite flat_map_app. fold (view V).
    rewrite !valid_app, IH. split; intros (first & ? & across); (split; [|split]); trivial.
    - apply valid_one. intros there. destruct first as [first _]. apply (first (bare k)); [|reflexivity].
      apply in_view. cbn. eauto.
    - intros x y ? ? ? ?. apply (across (bare x) (bare y)); try reflexivity; apply in_view; eauto.
    - cbn. destruct (truth V (guard k)) eqn:there; [|apply valid_nil]. apply valid_one. intros _.
      apply (proj1 first k); cbn; auto.
    - intros ? ? (x & ? & ? & ->)%in_view (y & ? & ? & ->)%in_view _ _. now apply (across x y).
  Qed.

  Lemma held_holds l heap : valid heap -> truth V (held l heap) = true -> holds h A (locate V l).
  Proof. intros [each _] (k & ? & ? & <-)%held_true. now apply each. Qed.

  Lemma matched_contents l heap k :
    valid heap -> In k heap -> truth V (matches l k) = true -> stands_for V (contents k) (content h (locate V l)).
  Proof. intros [each _] ? [? <-]%matches_true. now apply each. Qed.

  Lemma lookup_contents l fallback heap :
    valid heap -> stands_for V fallback (content h (locate V l)) ->
    stands_for V (lookup l fallback heap) (content h (locate V l)).
  Proof.
    intros fine ?. pose proof (fun k => matched_contents l heap k fine) as each. clear fine.
    induction heap as [|k heap IH]; [assumption|]. intros way. cbn. rewrite denote_ite.
    destruct (truth V (matches l k)) eqn:?; [apply each | apply IH]; auto with datatypes.
  Qed.

  Lemma consequences_true heap k : valid (heap ++ [k]) -> truth V (consequences heap k) = true.
  Proof.
    intros (fine & [new _] & across)%valid_app. specialize (new k (in_eq _ _)). unfold consequences, good in *.
    destruct (subject k) as [object f|] eqn:is_field; [|reflexivity]. autorewrite with truth.
    apply implb_true_iff. intros there. destruct (new there) as ([not_null _]%holds_field & own & _).
    apply andb_true_iff. split; [exact not_null|]. apply forallb_forall. intros other listed.
    rewrite truth_implies. apply implb_true_iff. intros hit.
    destruct (Nat.eqb_spec (group other) (group k)) as [sibling|].
    - apply matches_true in hit as [other_there same].
      specialize (across other k listed (in_eq _ _) other_there there sibling). rewrite same, is_field in across.
      edestruct across; constructor.
    - rewrite truth_equal, own, (matched_contents _ _ _ fine listed hit). apply Z.eqb_refl.
  Qed.

  Context {closed : closed_facts P}.

  Lemma elsewhere_apart a b : truth V (elsewhere a b) = true -> apart h (locate V a) (locate V b).
  Proof.
    unfold elsewhere. intros reason l in_a in_b.
    rewrite (meets_intro (snd l)) in reason by (rewrite <- (resources_locate V); eapply covers_resource; eassumption).
    destruct a, b; try discriminate. apply covers_field_iff in in_a, in_b. subst l. injection in_b as same _.
    rewrite truth_neg, truth_equal, same, Z.eqb_refl in reason. discriminate.
  Qed.

  Lemma beside_apart l heap k others :
    valid heap -> In (k, others) (picks heap) -> present V k -> truth V (beside l k others) = true ->
    apart h (claim_of k) (locate V l).
  Proof.
    intros [_ separate] picked ? (other & [listed ?%Nat.eqb_eq]%filter_In & ? & <-)%held_true.
    eapply (pairwise_picks compatible); eauto. unfold compatible. auto using apart_sym.
  Qed.

  Lemma newer_is_unread l k at_l :
    good k -> truth V (is_newer l k) = true -> reads h (claim_of k) at_l -> covers h (locate V l) at_l -> False.
  Proof.
    intros (_ & _ & unread). destruct l as [object f|]; [cbn [is_newer locate] | discriminate]. rewrite truth_for_some.
    intros (later & listed & same)%existsb_exists is_read ->%covers_field_iff.
    rewrite truth_equal in same. now apply (unread _ _ listed is_read), Z.eqb_eq.
  Qed.

  Lemma differ_in_age_apart heap some a b :
    valid heap -> incl some heap -> truth V (differ_in_age some a b) = true -> apart h (locate V a) (locate V b).
  Proof.
    unfold differ_in_age. rewrite truth_for_some. intros [each _] part (k & ?%part & reason)%existsb_exists l.
    autorewrite with truth in reason.
    apply orb_true_iff in reason as [[? [? <-]%matches_true]%andb_true_iff|[? [? <-]%matches_true]%andb_true_iff];
      intros; eapply (newer_is_unread _ k); eauto using covers_reads.
  Qed.

  Lemma clear_of_apart l heap k others :
    valid heap -> In (k, others) (picks heap) -> present V k -> truth V (clear_of l k others) = true ->
    apart h (claim_of k) (locate V l).
  Proof.
    unfold clear_of. rewrite !truth_disj, !orb_true_iff.
    intuition eauto using elsewhere_apart, beside_apart, differ_in_age_apart, picks_incl.
  Qed.

  Lemma are_apart_true heap a b :
    valid heap -> truth V (are_apart heap a b) = true -> apart h (locate V a) (locate V b).
  Proof.
    unfold are_apart. autorewrite with truth. rewrite !orb_true_iff.
    intros fine [?|[([k others] & ? & both)%existsb_exists|?]].
    - now apply elsewhere_apart.
    - rewrite truth_conj in both. apply andb_true_iff in both as [[? <-]%matches_true ?]. eauto using beside_apart.
    - eauto using differ_in_age_apart, incl_refl.
  Qed.
End Valid.
