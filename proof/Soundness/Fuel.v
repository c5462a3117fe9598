(** * A run has at most one outcome, whatever its fuel *)

From Gc0 Require Export Walks Run.

Definition precedes {X} (less more : progress X) : Prop := less = OutOfFuel \/ less = more.

Lemma precedes_same {X} (r : progress X) : precedes r r.
Proof. now right. Qed.

Lemma precedes_then {X Y} (r r' : progress X) (rest rest' : X -> progress Y) :
  precedes r r' -> (forall x, precedes (rest x) (rest' x)) -> precedes (continue r rest) (continue r' rest').
Proof. intros [->| <-] ?; [now left|]. destruct r; cbn; auto using precedes_same. Qed.

Lemma precedes_conclude {X} (r r' : finding X) e w : refines r r' -> precedes (conclude r e w) (conclude r' e w).
Proof. intros [->| <-]; [now left | now right]. Qed.

Section Fuel.
  Context {P : program}.
  Variable needs : plan.

  Lemma perform_mono fuel more at_site w saved steps :
    fuel <= more -> precedes (perform needs fuel at_site w saved steps) (perform needs more at_site w saved steps).
  Proof.
    intros ?. induction steps; cbn; [now right|].
    destruct (forallb _ _); auto using precedes_then, precedes_same, precedes_conclude, make_test_mono.
  Qed.

  Lemma share_mono fuel more precise w env phi :
    fuel <= more -> precedes (share fuel precise w env phi) (share more precise w env phi).
  Proof. destruct precise; cbn; auto using precedes_same, precedes_conclude, gather_mono, footprint_mono. Qed.

  Lemma execute_mono fuel : forall more, fuel <= more ->
    (forall act s w env saved,
      precedes (execute needs fuel act s w env saved) (execute needs more act s w env saved)) /\
    (forall act n guard invariant body w env saved,
       precedes (iterate needs fuel act n guard invariant body w env saved)
         (iterate needs more act n guard invariant body w env saved)).
  Proof.
    induction fuel as [|fuel IH]; [split; now left|]. intros [|more] enough; [lia|]. apply le_S_n in enough.
    destruct (IH more enough) as [executes iterates].
    split; intros; cbn [execute iterate]; unfold statement, round, invoke, evaluate, evaluate_all, check;
      repeat match goal with
             | |- precedes (continue _ _) _ => apply precedes_then; [|intros ?]
             | |- precedes (match ?scrutinee with _ => _ end) _ => destruct scrutinee
             end;
      auto using precedes_same, perform_mono, share_mono.
  Qed.

  Lemma run_mono fuel more o : fuel <= more -> run needs fuel = Some o -> run needs more = Some o.
  Proof.
    intros [executes _]%execute_mono. unfold run.
    now edestruct
      (executes {| running := launcher; passed := []; kept_back := [] |} (code launcher) empty_memory (arguments []) [])
      as [->| <-].
  Qed.

  Theorem one_outcome a b : ends P needs a -> ends P needs b -> a = b.
  Proof.
    intros [m ran] [n ran']. apply (run_mono _ (m + n)) in ran, ran'; [congruence | lia..].
  Qed.
End Fuel.
