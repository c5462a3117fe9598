(** * Reasoning about a rule and a run together

    The proof gives each fresh symbol the value that it has in the run. A [world] is all the
    valuations that agree with the choices so far, so what is true throughout a world stays true
    whatever is chosen later. *)

From Gc0 Require Export Chunks Obligation.

Definition world (unused_symbol : nat) (W : valuation -> Prop) : Prop :=
  (exists V, W V) /\ forall V V', W V -> (forall i, i < unused_symbol -> V' i = V i) -> W V'.

Lemma world_later n m W : world n W -> n <= m -> world m W.
Proof.
  intros [some free] ?. split; [assumption|]. intros V V' ? same. apply (free V); auto. intros. apply same. lia.
Qed.

(** All that the verifier noted of a program that it accepted. *)
Class ledger := { entries : list note; no_refusal : ~ In Refusal entries }.

(** A piece of a run: given what is claimed of its result, what is then claimed of the whole. *)
Definition piece X := (X -> Prop) -> Prop.

Definition no_step : piece unit := fun post => post tt.

Section Triples.
  Context {L : ledger}.

  (** Start [r] in state [s], where [Pre] is true. If its notes are in the ledger, then the piece
      [K] of the run is as claimed, and [Post] relates its result to [r]'s answer and state. *)
  Definition triple {X Y} (Pre : valuation -> Prop) (s : state) (r : rule Y) (K : piece X)
      (Post : X -> Y -> state -> valuation -> Prop) : Prop :=
    forall n W, world n W -> (forall V, W V -> Pre V) -> incl (notes (r n s)) entries ->
    forall post : X -> Prop,
      (forall x W', world (n + symbols_used (r n s)) W' ->
                    (forall V, W' V -> W V /\ Post x (answer (r n s)) (after (r n s)) V) -> post x) ->
      K post.

  Section Structural.
    Context {X Y : Type}.
    Implicit Types (Pre : valuation -> Prop) (K : piece X) (Post : X -> Y -> state -> valuation -> Prop).

    (** Gives a valuation, from which facts about the run can be had. *)
    Lemma triple_witness Pre s r K Post : (forall V, Pre V -> triple Pre s r K Post) -> triple Pre s r K Post.
    Proof. intros given n W is_world pre. destruct (id is_world) as [[V ?] _]. now apply (given V); auto. Qed.

    (** Whatever the rule does, if [Post] says nothing of that. *)
    Lemma triple_any x Pre s r K Post :
      (forall post : X -> Prop, post x -> K post) -> (forall y s' V, Pre V -> Post x y s' V) -> triple Pre s r K Post.
    Proof. intros ends ? n W ? ? _ post rest. apply ends, (rest x W); [eapply world_later; eauto; lia | auto]. Qed.

    Lemma triple_ret x Pre s y K Post :
      (forall post : X -> Prop, post x -> K post) -> (forall V, Pre V -> Post x y s V) -> triple Pre s (ret y) K Post.
    Proof. intros ends ? n W ? ? _ post rest. apply ends, (rest x W); [eapply world_later; eauto; lia | auto]. Qed.

    Lemma triple_consequence Pre1 Post1 K1 Pre s r K Post :
      triple Pre1 s r K1 Post1 -> (forall post, K1 post -> K post) -> (forall V, Pre V -> Pre1 V) ->
      (forall x y s' V, Pre V -> Post1 x y s' V -> Post x y s' V) -> triple Pre s r K Post.
    Proof.
      intros given same ? weaker n W ? ? ? post rest. apply same, (given n W); auto.
      intros x W' ? later. apply (rest x W'); trivial. intros V []%later. auto.
    Qed.

    Lemma triple_bind {X1 Y1} Pre1 (K1 : piece X1) (Middle : X1 -> Y1 -> state -> valuation -> Prop)
        (K2 : X1 -> piece X) Pre s r rest K Post :
      (forall post, K1 (fun x => K2 x post) -> K post) ->
      triple Pre1 s r K1 Middle -> (forall V, Pre V -> Pre1 V) ->
      (forall x y s', triple (fun V => Pre V /\ Middle x y s' V) s' (rest y) (K2 x) Post) ->
      triple Pre s (bind r rest) K Post.
    Proof.
      intros split first ? second n W ? ? []%incl_app_inv post finish. apply split, (first n W); auto.
      intros x W1 ? later. eapply second; eauto; [intros V []%later; auto|].
      intros x' W2 ? latest. apply (finish x' W2); cbn; [now rewrite Nat.add_assoc|]. intros V [[]%later ?]%latest.
      auto.
    Qed.

    (** A rule that the run has no step for. *)
    Lemma triple_quiet {Y1} Pre1 Middle Pre s (r : rule Y1) rest K Post :
      triple Pre1 s r no_step Middle -> (forall V, Pre V -> Pre1 V) ->
      (forall y s', triple (fun V => Pre V /\ Middle tt y s' V) s' (rest y) K Post) ->
        triple Pre s (bind r rest) K Post.
    Proof. intros. eapply (triple_bind _ no_step _ (fun _ => K)); eauto. now intros []. Qed.

    Lemma triple_tail Pre s r K Post : triple Pre s (bind r ret) K Post -> triple Pre s r K Post.
    Proof. intros given n W. specialize (given n W). cbn in given. now rewrite app_nil_r, Nat.add_0_r in given. Qed.

    Lemma triple_assoc {Y1 Y2} Pre s (a : rule Y1) (b : Y1 -> rule Y2) c K Post :
      triple Pre s (y <- a ;; bind (b y) c) K Post -> triple Pre s (bind (bind a b) c) K Post.
    Proof. intros given n W. specialize (given n W). cbn in *. now rewrite !Nat.add_assoc, ?app_assoc in *. Qed.

    Lemma triple_get Pre s rest K Post : triple Pre s (rest s) K Post -> triple Pre s (bind get rest) K Post.
    Proof. intros given n W. cbn. rewrite Nat.add_0_r. apply given. Qed.

    Lemma triple_answer {Y1} Pre s (y : Y1) rest K Post :
      triple Pre s (rest y) K Post -> triple Pre s (bind (ret y) rest) K Post.
    Proof. intros given n W. cbn. rewrite Nat.add_0_r. apply given. Qed.

    Lemma triple_update Pre s f rest K Post :
      triple Pre (f s) (rest tt) K Post -> triple Pre s (bind (update f) rest) K Post.
    Proof. intros given n W. cbn. rewrite Nat.add_0_r. apply given. Qed.

    Lemma triple_report Pre s ns rest K Post :
      (incl ns entries -> triple Pre s (rest tt) K Post) -> triple Pre s (bind (report ns) rest) K Post.
    Proof. intros given n W. cbn. rewrite Nat.add_0_r. intros ? ? []%incl_app_inv. now apply given. Qed.
  End Structural.

  (** An arm that the run does not take. *)
  Lemma triple_skip {X Y Y1} Pre s (r : rule Y1) (rest : Y1 -> rule Y) (K : piece X) Post :
    (forall y s', triple Pre s' (rest y) K Post) -> triple Pre s (bind r rest) K Post.
  Proof.
    intros given. eapply (triple_quiet Pre (fun _ _ _ _ => True)); [now apply (triple_any tt) | trivial|].
    intros. eapply triple_consequence; [apply given | cbn; tauto..].
  Qed.

  Lemma triple_fresh {X Y} (v : tree) Pre s (rest : term -> rule Y) (K : piece X) Post :
    (forall t, triple (fun V => Pre V /\ stands_for V t v) s (rest t) K Post) -> triple Pre s (bind fresh rest) K Post.
  Proof.
    intros given n W [[V ?] free] ? ? post finish.
    apply (given (Symbol n) (n + 1) (fun V => W V /\ V n = v)); trivial.
    - split.
      + exists (fun i => if i =? n then v else V i). rewrite Nat.eqb_refl. split; [|reflexivity].
        apply (free V); trivial. intros i ?. destruct (Nat.eqb_spec i n); [lia | reflexivity].
      + intros V1 V2 [? <-] same. split; [apply (free V1); trivial; intros|]; apply same; lia.
    - intros ? [? <-]. now split; auto.
    - intros x W' ? later. apply (finish x W'); [now rewrite <- Nat.add_assoc in *|]. now intros ? [[]]%later.
  Qed.

  Definition binds (V : valuation) (terms : variable -> term) (env : variable -> Z) : Prop :=
    forall x, has_value V (terms x) (env x).

  Lemma triple_fresh_variables {X Y} env Pre s (rest : _ -> rule Y) (K : piece X) Post :
    (forall terms, triple (fun V => Pre V /\ binds V terms env) s (rest terms) K Post) ->
    triple Pre s (bind fresh_variables rest) K Post.
  Proof.
    intros given. apply triple_assoc, (triple_fresh (fun way => env (hd 0 way))). intros t. apply triple_answer.
    eapply triple_consequence; [apply given | trivial | | trivial]. intros V [? whole]. split; [assumption|].
    intros x way. apply whole.
  Qed.
End Triples.

(** Splits all that is known of a valuation into hypotheses. *)
Ltac unpack := cbv beta in *; intros; repeat match goal with H : _ /\ _ |- _ => destruct H end.

(** Solves a goal that is a conjunction of such hypotheses, or follows from them at once. *)
Ltac known := solve [unpack; repeat apply Logic.conj; eauto].

(** Passes over the rules that only look at the state or change it. *)
Ltac advance :=
  cbv beta zeta; repeat (first [apply triple_get | apply triple_update | apply triple_answer]; cbv beta zeta).

(** Ends a triple whose rule is [ret] or [update], leaving its postcondition to prove. *)
Ltac finish := apply triple_tail; advance; eapply triple_ret; [intros ? done; exact done | unpack].
