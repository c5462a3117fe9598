(** * When a symbolic state is true of a run, and why a join keeps it so *)

From Gc0 Require Export Triples.

(** A run, at the start of a site. *)
Record scene :=
  { cells_of : location -> Z; owns : location -> Prop; variables_of : variable -> Z; saved_of : list flag }.

Definition taken (V : valuation) : list (flag * term) -> list flag :=
  flat_map (fun entry => if truth V (snd entry) then [fst entry] else []).

Definition falsehoods (V : valuation) : list term -> list unit := flat_map (fun t => if truth V t then [] else [tt]).

Lemma no_falsehoods V facts : falsehoods V facts = [] <-> forallb (truth V) facts = true.
Proof. induction facts as [|t facts IH]; cbn; [easy|]. now destruct (truth V t). Qed.

(** Under [V], two states say the same. *)
Record resembles (V : valuation) (a b : state) : Prop := {
  same_path : falsehoods V (path a) = falsehoods V (path b);
  same_heap : view V (heap a) = view V (heap b);
  same_store : forall x, denote V (store a x) = denote V (store b x);
  same_met : taken V (met a) = taken V (met b) }.

Lemma merge_selects V {X Y} eq_dec (under : term -> X -> X) (look : X -> list Y) c :
  (forall c x, look (under c x) = if truth V c then look x else []) ->
  forall yes no, flat_map look (merge eq_dec under c yes no) = flat_map look (if truth V c then yes else no).
Proof.
  intros guards.
  assert (all : forall c xs, flat_map look (map (under c) xs) = if truth V c then flat_map look xs else []).
  { intros d. induction xs as [|x xs IH]; cbn; rewrite ?IH, ?guards; now destruct (truth V d). }
  assert (rest : forall yes no,
    flat_map look (map (under c) yes ++ map (under (neg c)) no) = flat_map look (if truth V c then yes else no)).
  { intros. rewrite flat_map_app, !all, truth_neg. destruct (truth V c); cbn; auto using app_nil_r. }
  induction yes as [|a yes IH]; intros [|b no]; try apply rest. cbn [merge].
  destruct (eq_dec a b) as [<-|]; [|apply rest]. cbn. rewrite IH. now destruct (truth V c).
Qed.

Lemma join_resembles V c yes no : resembles V (if truth V c then yes else no) (join c yes no).
Proof.
  constructor; cbn [join path heap store met]; intros; unfold falsehoods, view, taken;
    rewrite ?denote_ite, ?(merge_selects V); try (now destruct (truth V c));
    intros d ?; cbn [guard guarded snd]; autorewrite with truth; now destruct (truth V d).
Qed.

Section Invariant.
  Context {P : program}.

  (** [saved] has the branches taken so far. [pending] has the claims that are being produced
      into group [g], and have yet to become chunks. *)
  Record invariant (S : scene) (saved : list flag) (g : nat) (pending : list (node * claim)) V (s : state) : Prop := {
    path_true : forallb (truth V) (path s) = true;
    heap_valid : valid V (cells_of S) (owns S) (heap s);
    store_true : binds V (store s) (variables_of S);
    earlier_met : incl (saved_of S) (taken V (met s));
    saved_met : incl saved (taken V (met s));
    pending_separable : separable (cells_of S) (owns S) (map snd pending);
    pending_room : vacant V (cells_of S) g (covered (cells_of S) pending) (heap s) }.

  Context {S : scene} {saved : list flag} {g : nat} {pending : list (node * claim)} {V : valuation}.
  Notation h := (cells_of S).
  Notation inv := (invariant S saved g pending V).

  Lemma invariant_resembles a b : inv a -> resembles V a b -> inv b.
  Proof.
    intros [? ? variables] [paths heaps stores mets]. constructor; rewrite <- ?mets; trivial.
    - apply no_falsehoods. rewrite <- paths. now apply no_falsehoods.
    - apply valid_view. rewrite <- heaps. now apply valid_view.
    - intros x way. rewrite <- stores. apply variables.
    - eauto using vacant_view.
  Qed.

  Lemma invariant_assume s fact : inv s -> truth V fact = true -> inv (assuming fact s).
  Proof.
    intros [true_so_far] new. constructor; trivial. cbn. rewrite forallb_app, true_so_far. cbn. now rewrite new.
  Qed.

  Lemma invariant_imprecise s (precise : bool) : inv s -> inv (if precise then s else become_imprecise s).
  Proof. destruct precise; [trivial|]. intros []. now constructor. Qed.

  Lemma invariant_enter s o n c way :
    inv s -> truth V c = way -> invariant S ((o, n, way) :: saved) g pending V (enter o n c way s).
  Proof.
    intros [true_so_far] outcome. constructor; trivial; cbn [enter path met]; unfold taken; rewrite ?flat_map_app.
    - rewrite forallb_app, true_so_far. cbn. destruct way; cbn [signed]; now rewrite ?truth_neg, outcome.
    - now apply incl_appl.
    - apply incl_cons; [apply in_or_app; right; now left | now apply incl_appl].
  Qed.

  (** Another heap, perhaps of another moment of the run. *)
  Lemma invariant_heap s cells A g' pending' chunks :
    inv s -> valid V cells A chunks -> separable cells A (map snd pending') ->
    vacant V cells g' (covered cells pending') chunks ->
    invariant {| cells_of := cells; owns := A; variables_of := variables_of S; saved_of := saved_of S |}
              saved g' pending' V (with_heap chunks s).
  Proof. intros []. now constructor. Qed.

  Lemma invariant_reserve s g' pending' :
    inv s -> separable h (owns S) (map snd pending') -> vacant V h g' (covered h pending') (heap s) ->
    invariant S saved g' pending' V s.
  Proof. intros []. now constructor. Qed.

  Lemma nothing_pending cells g' chunks : vacant V cells g' (covered cells []) chunks.
  Proof. now intros ? ? _ _ _ _ ?%covered_nil. Qed.

  Lemma separable_nil cells A : separable cells A [].
  Proof. now split. Qed.

  Lemma invariant_release s g' : inv s -> invariant S saved g' [] V s.
  Proof. intros. apply invariant_reserve; auto using nothing_pending, separable_nil. Qed.

  Lemma invariant_with_heap s chunks :
    inv s -> valid V h (owns S) chunks -> vacant V h g (covered h pending) chunks -> inv (with_heap chunks s).
  Proof. intros []. now constructor. Qed.

  Lemma invariant_restrict s keep : inv s -> inv (with_heap (restrict keep (heap s)) s).
  Proof.
    intros fine. apply invariant_with_heap; [assumption | apply valid_restrict, fine|].
    intros k' l listed there. destruct (in_restrict _ _ _ _ listed there) as (k & ? & -> & ?%picks_in & ? & _).
    now apply (pending_room _ _ _ _ _ _ fine k).
  Qed.

  Lemma invariant_add s k :
    inv s -> valid V h (owns S) (heap s ++ [k]) -> vacant V h g (covered h pending) [k] -> inv (add_chunk s k).
  Proof.
    intros fine ? ?. apply invariant_assume; [|eauto using consequences_true].
    apply invariant_with_heap; trivial. apply vacant_app; [apply fine | assumption].
  Qed.
End Invariant.

Lemma heap_add_chunks ks : forall s, heap (add_chunks ks s) = heap s ++ ks.
Proof.
  unfold add_chunks. induction ks as [|k ks IH]; intros s; cbn; [now rewrite app_nil_r|]. rewrite IH. cbn.
  now rewrite <- app_assoc.
Qed.

Lemma invariant_add_all {P : program} S saved g V ks : forall s,
  invariant S saved g [] V s -> valid V (cells_of S) (owns S) (heap s ++ ks) ->
  invariant S saved g [] V (add_chunks ks s).
Proof.
  induction ks as [|k ks IH]; intros s fine all; [assumption|]. change (k :: ks) with ([k] ++ ks) in all.
  rewrite app_assoc in all. apply IH; [|exact all]. apply valid_app in all as [? _].
  apply invariant_add; auto using nothing_pending.
Qed.

Class sound_solver (J : solver) : Prop := solver_is_sound : sound J.

Section Branch.
  Context {J : solver} {J_sound : sound_solver J} {L : ledger}.

  Lemma proves_true V s goal : proves s goal = true -> forallb (truth V) (path s) = true -> truth V goal = true.
  Proof.
    unfold proves. destruct (term_eq_dec goal top) as [->|]; [reflexivity|].
    destruct (judge (path s) goal) eqn:verdict; try discriminate. intros _. now apply solver_is_sound.
  Qed.

  (** It is enough to follow the arm that the run takes. *)
  Lemma triple_branch {X Y} way (Pre : valuation -> Prop) s o n c (choose : Y -> Y -> Y) arm (K : piece X)
    (Post : X -> Y -> state -> valuation -> Prop) :
    (forall V, Pre V -> forallb (truth V) (path s) = true /\ truth V c = way) ->
    triple Pre (enter o n c way s) (arm way) K Post ->
    (forall x y other a b V, Pre V -> Post x y a V -> resembles V a b ->
                             Post x (if way then choose y other else choose other y) b V) ->
    triple Pre s (branch o n c choose arm) K Post.
  Proof.
    intros outcome followed joins. apply triple_witness. intros V0 [? way_is]%outcome. unfold branch. advance.
    destruct (proves s c) eqn:yes; [|destruct (proves s (neg c)) eqn:no].
    - apply (proves_true V0) in yes; trivial. replace true with way by congruence. now advance.
    - apply (proves_true V0) in no; trivial. rewrite truth_neg, way_is in no.
      destruct way; [discriminate | now advance].
    - assert (joined : forall V yes no, Pre V -> resembles V (if way then yes else no) (join c yes no)).
      { intros V ? ? [_ <-]%outcome. apply join_resembles. }
      destruct way; [|apply triple_skip; intros; advance]; apply triple_assoc; advance;
        (eapply (triple_bind _ K _ (fun x post => post x)); [trivial | exact followed | trivial | intros; advance]);
        [apply triple_skip; intros|]; finish; eapply joins; eauto.
  Qed.
End Branch.
