(** * Each step that the run may leave out would pass *)

From Gc0 Require Export Invariant Walks.

Section Obligations.
  Context {P : program} {J : solver} {J_sound : sound_solver J} {L : ledger}.
  Variable S : scene.
  Notation h := (cells_of S).
  Notation A := (owns S).

  (** The ledger has a check for this duty, and the run has saved none of its excuses. *)
  Definition is_due (at_site : site) (duty : node * duty) : Prop :=
    exists excuses, In (Check {| check_site := at_site; check_duty := duty; excuses := excuses |}) entries /\
                    forall f, In f excuses -> ~ In f (saved_of S).

  (** What each mode owes for a step. *)
  Definition accounted (cx : context) (s : step) : Prop :=
    match in_mode cx with
    | Require => is_ready h A (snd s) /\
      (passes h A (snd s) \/ forall duty, In duty (fst s) -> is_due (fst (at_origin cx)) duty)
    | Assume => True
    | Frame => forall c, snd s = Has c -> holds h A c
    end.

  (** Each step is accounted for, as far as the first that does not pass. *)
  Fixpoint along (cx : context) (steps : list step) : piece unit := fun post =>
    match steps with
    | [] => post tt
    | s :: rest => accounted cx s /\ (passes h A (snd s) -> along cx rest post)
    end.

  Lemma along_app cx a b post : along cx a (fun _ => all_pass h A a -> along cx b post) -> along cx (a ++ b) post.
  Proof.
    assert (mono : forall steps (Q Q' : unit -> Prop), along cx steps Q -> (Q tt -> Q' tt) -> along cx steps Q').
    { induction steps; cbn; intuition eauto. }
    induction a as [|s a IH]; cbn; [intros given; apply given; constructor|].
    intros [? rest]. split; [assumption|]. intros passing. apply IH, (mono _ _ _ (rest passing)).
    intros later ?. apply later. now constructor.
  Qed.

  Lemma along_intro cx steps (post : unit -> Prop) :
    (forall s, In s steps -> accounted cx s) -> (all_pass h A steps -> post tt) -> along cx steps post.
  Proof.
    induction steps as [|s steps IH]; cbn; intros each done; [apply done; constructor|].
    split; [auto|]. intros. apply IH; [auto|]. intros. apply done. now constructor.
  Qed.

  Lemma along_passing cx steps post : all_pass h A steps -> along cx steps post -> post tt.
  Proof. induction 1; cbn; tauto. Qed.

  Section Rules.
    Context {Y : Type} (cx : context).
    Implicit Types (Pre : valuation -> Prop) (Post : unit -> Y -> state -> valuation -> Prop).

    Lemma follow {Y1} Pre1 Middle Pre s (r : rule Y1) rest a b Post :
      triple Pre1 s r (along cx a) Middle -> (forall V, Pre V -> Pre1 V) ->
      (forall y s', all_pass h A a -> triple (fun V => Pre V /\ Middle tt y s' V) s' (rest y) (along cx b) Post) ->
      triple Pre s (bind r rest) (along cx (a ++ b)) Post.
    Proof.
      intros first pre second.
      apply (triple_bind Pre1 (along cx a) Middle (fun _ post => all_pass h A a -> along cx b post));
        auto using along_app.
      intros [] y s' n W ? ? ? post ? ?. now apply (second y s' ltac:(assumption) n W).
    Qed.

    Lemma follow_last {Y1} Pre1 Middle Pre s (r : rule Y1) rest a Post :
      triple Pre1 s r (along cx a) Middle -> (forall V, Pre V -> Pre1 V) ->
      (forall y s', all_pass h A a -> triple (fun V => Pre V /\ Middle tt y s' V) s' (rest y) no_step Post) ->
      triple Pre s (bind r rest) (along cx a) Post.
    Proof. intros. rewrite <- (app_nil_r a). eapply follow; eauto. Qed.

    Lemma follow_accounted Pre s (r : rule Y) steps Post :
      (forall s, In s steps -> accounted cx s) -> (all_pass h A steps -> triple Pre s r no_step Post) ->
      triple Pre s r (along cx steps) Post.
    Proof.
      intros ? given n W ? ? ? post ?. apply along_intro; trivial. intros passing. now apply (given passing n W).
    Qed.

    Lemma follow_passing Pre s (r : rule Y) steps Post :
      triple Pre s r (along cx steps) Post -> all_pass h A steps -> triple Pre s r no_step Post.
    Proof.
      intros given ?. eapply triple_consequence; [exact given | intros ?; now apply along_passing | trivial..].
    Qed.
  End Rules.

  Lemma excuse_proves_goal V cx s goal f :
    In f (excuses_for cx s goal) -> In f (taken V (met s)) -> forallb (truth V) (path s) = true -> truth V goal = true.
  Proof.
    unfold excuses_for. intros excuse ([f' t] & listed & is_taken)%in_flat_map ?. cbn in is_taken.
    destruct (truth V t) eqn:?; [destruct is_taken as [->|[]] | easy].
    assert (proves s (implies (was_taken s f) goal) = true) as proved%(proves_true V); trivial.
    { revert excuse. generalize bottom. induction (filter _ _) as [|g rest IH]; cbn [excusing]; [easy|]. intros excused.
      destruct (_ && _) eqn:tests; [intros [<-|?]|]; eauto. now apply andb_true_iff in tests. }
    rewrite truth_implies, implb_true_iff in proved. apply proved. unfold was_taken. rewrite truth_for_some.
    apply existsb_exists. exists (f, t). split; trivial. apply filter_In. cbn. now destruct (flag_eq_dec f f).
  Qed.

  Lemma settle_sound V cx s duties goal :
    incl (settle cx s duties goal) entries -> forallb (truth V) (path s) = true ->
    incl (saved_of S) (taken V (met s)) ->
    truth V goal = true \/ forall duty, In duty duties -> is_due (fst (at_origin cx)) duty.
  Proof.
    intros noted ? earlier.
    destruct (Exists_dec (fun f => In f (saved_of S)) (excuses_for cx s goal) (fun f => in_dec flag_eq_dec f _))
      as [(f & ? & ?)%Exists_exists|none]; [eauto using excuse_proves_goal|].
    right. intros duty ?. exists (excuses_for cx s goal). rewrite Exists_exists in none. split; [|eauto].
    unfold settle in noted. destruct (judge _ _); try (apply noted, in_map_iff; eauto; fail).
    destruct no_refusal. apply noted. now left.
  Qed.

  Variables (cx : context) (saved : list flag) (pending : list (node * claim)).
  Notation inv := (invariant S saved (into cx) pending).

  (** One goal may stand for several steps, if each that is in doubt has its duties listed. *)
  Lemma require_sound duties how goal steps s :
    triple (fun V => inv V s /\ (how = Exact -> all_pass h A steps -> truth V goal = true) /\
              forall st, In st steps ->
                is_ready h A (snd st) /\ (forall c, snd st = Has c -> how = Permission) /\
                (passes h A (snd st) \/ incl (fst st) duties /\ (truth V goal = true -> passes h A (snd st))))
           s (require cx duties how goal) (along cx steps) (fun _ _ s' V => inv V s').
  Proof.
    apply triple_witness. intros V (fine & _ & each). unfold require. advance. apply triple_report. intros noted.
    apply follow_accounted.
    - intros st (ready & is_permission & reason)%each. unfold accounted.
      destruct (proves s goal) eqn:proved.
      + apply (proves_true V) in proved; [|apply fine]. assert (passing : passes h A (snd st)) by tauto.
        destruct (in_mode cx); auto. intros c is_has. now rewrite is_has in passing.
      + destruct (in_mode cx); trivial.
        * split; [assumption|]. destruct reason as [|[]]; [auto|].
          destruct (settle_sound V _ _ _ _ noted); try apply fine; auto.
        * intros c is_has. rewrite (is_permission c is_has) in noted. destruct no_refusal. apply noted. now left.
    - intros passing. unfold assume. finish. apply invariant_assume; trivial. destruct how; auto.
  Qed.

  Lemma require_fact duty goal b s :
    triple (fun V => inv V s /\ truth V goal = b) s (require cx [duty] Exact goal) (along cx [([duty], Fact b)])
           (fun _ _ s' V => inv V s').
  Proof.
    eapply triple_consequence; [apply require_sound | eauto | | trivial]. intros V [? ->].
    rewrite all_pass_one. cbn [snd]. rewrite passes_fact. split; [|split]; trivial.
    intros ? [<-|[]]. cbn. rewrite passes_fact. repeat split; [discriminate | auto with datatypes].
  Qed.

  Lemma require_not_null_sound n object z s :
    triple (fun V => inv V s /\ has_value V object z) s (require_not_null cx n object) (along cx [not_null_step n z])
           (fun _ _ s' V => inv V s').
  Proof. eapply triple_consequence; [apply require_fact | eauto | | trivial]. unpack. auto using has_value_truth. Qed.

  Lemma invariant_learn V s l contents :
    inv V s -> holds h A (locate V l) -> stands_for V contents (content h (locate V l)) ->
    inv V (add_chunk s (new_chunk l contents (new_group cx s))).
  Proof.
    intros fine ? ?. apply invariant_add; trivial.
    - apply valid_add; [apply fine | now apply good_new | apply vacant_unused]. unfold new_group. cbn [group new_chunk].
      lia.
    - intros ? ? [<-|[]]. unfold new_group. cbn [group new_chunk]. lia.
  Qed.

  Lemma obtain_sound n l c s :
    triple (fun V => inv V s /\ locate V l = c) s (obtain cx n l) (along cx [has_step n c])
           (fun _ t s' V => inv V s' /\ stands_for V t (content h c)).
  Proof.
    unfold obtain. advance. eapply follow_last; [apply require_sound | |].
    - intros V [fine <-]. split; [assumption | split; [discriminate|]]. intros ? [<-|[]]. repeat split. right. split.
      + destruct l; apply incl_refl.
      + apply held_holds, fine.
    - intros [] s' ?%all_pass_one. destruct (find _ _) as [k|] eqn:found.
      + apply find_some in found as [listed proved]. finish. subst c. split; [assumption|].
        assert (inv V s) as fine by assumption. eapply matched_contents; [apply fine | assumption|].
        apply (proves_true V s _ proved), fine.
      + apply (triple_fresh (content h c)). intros unknown. finish. subst c.
        assert (inv V s) as fine by assumption.
        assert (stands_for V (lookup l unknown (heap s)) (content h (locate V l))) by
          (eapply lookup_contents; [apply fine | assumption]).
        destruct (_ && _); auto using invariant_learn.
  Qed.
End Obligations.
