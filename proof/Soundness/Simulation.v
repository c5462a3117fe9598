(** * Two runs that each make the residual checks go through a site alike *)

From Gc0 Require Export Transfer Memory Exec.

(** If the first has a result, the second has the same one, given enough fuel. *)
Definition agree {X} (first : progress X) (second : nat -> progress X) : piece X := fun post =>
  match first with
  | Going x => ultimately (fun fuel => second fuel = Going x) /\ post x
  | Ended o => ultimately (fun fuel => second fuel = Ended o)
  | OutOfFuel => True
  end.

Lemma agree_going {X} (x : X) (post : X -> Prop) : post x -> agree (Going x) (fun _ => Going x) post.
Proof. split; [now apply ultimately_always | assumption]. Qed.

Lemma agree_ended {X} o (post : X -> Prop) : agree (Ended o) (fun _ => Ended o) post.
Proof. now apply ultimately_always. Qed.

Lemma agree_weaken {X} r r' (post post' : X -> Prop) :
  agree r r' post -> (forall x, post x -> post' x) -> agree r r' post'.
Proof. destruct r; cbn; intuition. Qed.

Lemma agree_then {X Y} (r : progress X) r' (rest : X -> progress Y) rest' post :
  agree r r' (fun x => agree (rest x) (fun fuel => rest' fuel x) post) ->
  agree (continue r rest) (fun fuel => continue (r' fuel) (rest' fuel)) post.
Proof.
  destruct r as [x|o|]; cbn; trivial.
  - intros [first second]. destruct (rest x); cbn in *; trivial; [destruct second as [second ?]; split; trivial|];
      apply (ultimately_both _ _ _ first second); now intros ? ->.
  - intros first. apply (ultimately_weaken _ _ first). now intros ? ->.
Qed.

Lemma agree_next {X} (r : progress X) r' post : agree r (fun fuel => r' (S fuel)) post -> agree r r' post.
Proof. destruct r; cbn; intuition auto using ultimately_next. Qed.

(** A plan that makes at least the checks of the ledger. *)
Definition obeys {L : ledger} (needs : plan) : Prop :=
  forall r saved, In (Check r) entries -> (forall f, In f (excuses r) -> ~ In f saved) ->
                  needs (check_site r) (check_duty r) saved = true.

(** What the rest of the proof is about: a program that a sound solver has verified, and two plans. *)
Class setting (P : program) (J : solver) (L : ledger) := {
  setting_closed :> closed_facts P;
  setting_sound :> sound_solver J;
  setting_framed :> framed_predicates P J;
  functions_verified : forall f, In f (launcher :: functions) ->
    incl (notes (exec_function survives_write f 0 blank)) entries /\
    frames_itself (requires f) = true /\ frames_itself (ensures f) = true;
  one : plan;
  other : plan;
  one_obeys : obeys one;
  other_obeys : obeys other }.

Definition scene_of (w : memory) env saved : scene :=
  {| cells_of := cells w; owns := owner (owned w); variables_of := env; saved_of := saved |}.

Section Simulation.
  Context {P : program} {J : solver} {L : ledger} {given_setting : setting P J L}.

  (** Between sites. *)
  Definition describes w env saved : valuation -> state -> Prop :=
    invariant (scene_of w env saved) saved precise_group [].

  Definition meets_formula (w : memory) : (variable -> Z) -> formula -> Prop := satisfied (cells w) (owner (owned w)).

  Lemma describes_saved w env earlier saved g V s :
    invariant (scene_of w env earlier) saved g [] V s -> describes w env saved V s.
  Proof. intros []. constructor; auto using nothing_pending. Qed.

  Lemma describes_store w env saved V s : describes w env saved V s -> binds V (store s) env.
  Proof. now intros []. Qed.

  Lemma describes_heap w env saved V s w' chunks :
    describes w env saved V s -> valid V (cells w') (owner (owned w')) chunks ->
    describes w' env saved V (with_heap chunks s).
  Proof. intros fine ?. apply (invariant_heap _ _ _ _ _ _ fine); auto using nothing_pending, separable_nil. Qed.

  Lemma describes_assign w env saved V s x t z :
    describes w env saved V s -> has_value V t z ->
    describes w (set x z env) saved V (with_store (set x t (store s)) s).
  Proof.
    intros [? ? variables] ?. constructor; trivial. intros y. cbn. unfold set.
    destruct (y =? x); [assumption | apply variables].
  Qed.

  Lemma describes_enter w env saved V s o n c way :
    describes w env saved V s -> truth V c = way -> describes w env ((o, n, way) :: saved) V (enter o n c way s).
  Proof. intros. eapply describes_saved, invariant_enter; eassumption. Qed.

  Lemma agree_perform fuel at_site w env saved steps (post : unit -> Prop) :
    along (scene_of w env saved) (requiring at_site) steps
      (fun _ => all_pass (cells w) (owner (owned w)) steps -> post tt) ->
    agree (perform one fuel at_site w saved steps) (fun fuel => perform other fuel at_site w saved steps) post.
  Proof.
    intros steps_accounted%(along_app (scene_of w env saved) _ steps [] post). rewrite app_nil_r in steps_accounted.
    revert steps_accounted.
    induction steps as [|[duties t] steps IH]; cbn [along perform]; [apply agree_going|].
    intros [[ready reason] rest]. cbn [fst snd scene_of cells_of owns] in *. apply agree_then.
    assert (made : forall needs, obeys needs -> ~ passes (cells w) (owner (owned w)) t ->
                                 forallb (fun duty => needs at_site duty saved) duties = true).
    { intros needs obeying fails. destruct reason as [|due]; [contradiction|]. apply forallb_forall.
      intros duty (excuses & noted & unexcused)%due. apply (obeying _ _ noted unexcused). }
    assert (passing : passes (cells w) (owner (owned w)) t -> agree (Going tt)
      (fun fuel => if forallb (fun duty => other at_site duty saved) duties
                   then conclude (make_test (cells w) (owned w) fuel t) (failure at_site (duties, t)) w else Going tt)
      (fun _ => agree (perform one fuel at_site w saved steps)
        (fun fuel => perform other fuel at_site w saved steps) post)).
    { intros passing. split; [|auto]. apply (ultimately_weaken _ _ (make_test_complete _ _ _ passing ready)).
      intros ? ->. now destruct (forallb _ _). }
    destruct (forallb (fun duty => one at_site duty saved) duties) eqn:selected.
    - destruct (make_test (cells w) (owned w) fuel t) as [[]| |] eqn:found;
        [eapply passing, make_test_sound, found | | exact I].
      assert (fails : forall more, fuel <= more -> make_test (cells w) (owned w) more t = Failed).
      { intros more enough. destruct (make_test_mono (cells w) (owned w) _ _ t enough); congruence. }
      rewrite (made other other_obeys); [exists fuel; now intros more ->%fails|].
      intros [enough passed]%make_test_complete; trivial. specialize (passed (fuel + enough)).
      rewrite fails in passed by lia.
      discriminate passed. lia.
    - apply passing. destruct reason as [|due]; [assumption|]. apply not_true_iff_false in selected as [].
      apply forallb_forall. intros duty (excuses & noted & unexcused)%due. apply (one_obeys _ _ noted unexcused).
  Qed.

  Section Rules.
    Context {X Y : Type}.
    Implicit Types (Pre : valuation -> Prop) (Post : X -> Y -> state -> valuation -> Prop).

    (** A step of the run, and the rule for it. *)
    Lemma together {X1 Y1} Pre1
      (Middle : X1 -> Y1 -> state -> valuation -> Prop) Pre s r rest run run' next next' Post :
      triple Pre1 s r (agree run run') Middle -> (forall V, Pre V -> Pre1 V) ->
      (forall x y s',
        triple (fun V => Pre V /\ Middle x y s' V) s' (rest y) (agree (next x) (fun fuel => next' fuel x)) Post) ->
      triple Pre s (bind r rest) (agree (continue run next) (fun fuel => continue (run' fuel) (next' fuel))) Post.
    Proof. apply triple_bind. apply agree_then. Qed.

    (** A step of the run that has no rule. *)
    Lemma run_alone {X1} (Q : X1 -> Prop) Pre s r run run' next next' Post :
      (forall V, Pre V -> agree run run' Q) ->
      (forall x, Q x -> triple Pre s r (agree (next x) (fun fuel => next' fuel x)) Post) ->
      triple Pre s r (agree (continue run next) (fun fuel => continue (run' fuel) (next' fuel))) Post.
    Proof.
      intros first second. apply triple_witness. intros V ?%first n W ? ? ? post ?.
      eapply agree_then, agree_weaken; [eassumption|]. intros x found. now apply (second x found n W).
    Qed.

    Lemma triple_ended Pre s r o Post : triple Pre s r (agree (Ended o) (fun _ => Ended o)) Post.
    Proof. intros n W _ _ _ post _. apply agree_ended. Qed.
  End Rules.

  Variable fuel : nat.

  Lemma perform_sound {Y} at_site w env saved steps Pre s (r : rule Y) Post :
    triple Pre s r (along (scene_of w env saved) (requiring at_site) steps) Post ->
    triple Pre s r
      (agree (perform one fuel at_site w saved steps) (fun fuel => perform other fuel at_site w saved steps))
           (fun _ y s' V => all_pass (cells w) (owner (owned w)) steps /\ Post tt y s' V).
  Proof.
    intros given n W ? ? ? post finish. apply (agree_perform _ _ _ env), (given n W); trivial.
    intros [] W' ? later ?. apply (finish tt W'); trivial. now intros V []%later.
  Qed.

  (** A site's steps, and then the saving of its branches. *)
  Lemma site_sound {Y} at_site w env saved saved' steps Pre s (r : rule Y) (Post : Y -> valuation -> Prop) :
    triple Pre s r (along (scene_of w env saved) (requiring at_site) steps)
           (fun _ y s' V => invariant (scene_of w env saved) saved' precise_group [] V s' /\ Post y V) ->
    triple Pre s r (agree (_ <~ perform one fuel at_site w saved steps ;; Going saved')
                          (fun fuel => _ <~ perform other fuel at_site w saved steps ;; Going saved'))
           (fun saved' y s' V => describes w env saved' V s' /\ all_pass (cells w) (owner (owned w)) steps /\ Post y V).
  Proof.
    intros given. eapply triple_tail, together; [apply (perform_sound _ _ env), given | trivial | intros].
    eapply triple_ret; [apply agree_going|]. unpack. eauto using describes_saved.
  Qed.

  Lemma eval_here_sound at_site w env saved e s :
    triple (fun V => describes w env saved V s) s (eval_here at_site e)
           (agree (evaluate one fuel at_site w env e saved) (fun fuel => evaluate other fuel at_site w env e saved))
           (fun saved' t s' V => describes w env saved' V s' /\ has_value V t (value (cells w) env e)).
  Proof.
    unfold eval_here. advance. eapply triple_consequence.
    - apply (site_sound at_site w env saved), (eval_required (scene_of w env saved) at_site env e).
    - eauto.
    - intros V fine. split; [exact fine | apply fine].
    - known.
  Qed.

  Lemma eval_all_here_sound at_site w env saved es s :
    triple (fun V => describes w env saved V s) s (eval_all_here at_site es)
           (agree (evaluate_all one fuel at_site w env es saved)
             (fun fuel => evaluate_all other fuel at_site w env es saved))
           (fun saved' ts s' V =>
             describes w env saved' V s' /\ Forall2 (has_value V) ts (map (value (cells w) env) es)).
  Proof.
    unfold eval_all_here. advance. eapply triple_consequence.
    - apply (site_sound at_site w env saved).
      apply (each_sound (scene_of w env saved) (eval cut_off) _ env _ es (fun e _ => eval_required _ at_site env e)).
    - eauto.
    - intros V fine. split; [exact fine | apply fine].
    - known.
  Qed.

  Definition has_footprint (w : memory) env phi V (footprint : list chunk) : Prop :=
    is_footprint (scene_of w env []) V footprint (covered (cells w) (claims (cells w) env phi)).

  Lemma check_sound at_site w env saved terms inner phi s :
    triple (fun V => describes w env saved V s /\ binds V terms inner) s (consume_at at_site terms phi)
           (agree (check one fuel at_site w inner phi saved) (fun fuel => check other fuel at_site w inner phi saved))
           (fun saved' result s' V => describes w env saved' V s' /\ meets_formula w inner phi /\
              has_footprint w inner phi V (fst result) /\ stands_for V (snd result) (snapshot (cells w) inner phi)).
  Proof. apply (site_sound at_site w env saved), (consume_at_sound (scene_of w env saved)). Qed.

  Lemma check_here_sound at_site w env saved phi s :
    triple (fun V => describes w env saved V s) s (consume_here at_site phi)
           (agree (check one fuel at_site w env phi saved) (fun fuel => check other fuel at_site w env phi saved))
           (fun saved' result s' V => describes w env saved' V s' /\ meets_formula w env phi /\
             has_footprint w env phi V (fst result)).
  Proof.
    apply triple_get. eapply triple_consequence; [apply (check_sound at_site w env saved (store s) env) | eauto | |].
    - intros V fine. split; [exact fine | apply fine].
    - cbv beta. tauto.
  Qed.
End Simulation.

Tactic Notation "both" uconstr(lemma) := eapply together; [eapply lemma | known |].

(** Ends a triple at the end of a piece of the run, leaving its postcondition to prove. *)
Ltac arrive := apply triple_tail; advance; eapply triple_ret; [apply agree_going | unpack].
