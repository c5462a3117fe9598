(** * A small solver, with which the model's verifier can be run

    It splits on conditions, and knows no arithmetic. So what it calls [Invalid] may be valid. *)

From Gc0 Require Export TermFacts.

Definition part (i : nat) (t : term) : term :=
  match t, i with Pair a _, 0 => a | Pair _ b, 1 => b | _, _ => Part i t end.

Definition equality (a b : term) : term :=
  if term_eq_dec b (Num 0) then neg a else equal a b.

Definition operation (op : operator) (a b : term) : term :=
  match op with
  | Equal => equality a b
  | NotEqual => neg (equality a b)
  | GreaterEqual => Op LessEqual b a
  | Greater => Op Less b a
  | _ => Op op a b
  end.

Definition mirrored (t : term) : term := match t with Op Equal a b => Op Equal b a | _ => t end.

(** Simplifies [t], where the truth of [atom] is [way]. *)
Fixpoint suppose (atom : term) (way : bool) (t : term) : term :=
  match t with
  | Num _ | Symbol _ => t
  | Op op a b => operation op (suppose atom way a) (suppose atom way b)
  | Pair a b => Pair (suppose atom way a) (suppose atom way b)
  | Part i t => part i (suppose atom way t)
  | Ite c a b =>
      let c := suppose atom way c in
      let c := if term_eq_dec c atom then of_bool way else if term_eq_dec (mirrored c) atom then of_bool way else c in
      match c with
      | Num z => if is_true z then suppose atom way a else suppose atom way b
      | _ => ite c (suppose atom way a) (suppose atom way b)
      end
  end.

(** The first condition that has no condition inside it. *)
Fixpoint first_atom (t : term) : option term :=
  match t with
  | Num _ | Symbol _ => None
  | Op _ a b | Pair a b => match first_atom a with None => first_atom b | found => found end
  | Part _ t => first_atom t
  | Ite c _ _ => match first_atom c with None => Some c | found => found end
  end.

Fixpoint refutes (splits : nat) (t : term) : bool :=
  if term_eq_dec t bottom then true else
  match splits, first_atom t with
  | S splits, Some atom => if refutes splits (suppose atom true t) then refutes splits (suppose atom false t) else false
  | _, _ => false
  end.

Definition case_splitter : solver := fun facts goal =>
  let counterexample := conj (neg goal) (for_all (fun fact => fact) facts) in
  if refutes 64 (suppose top true counterexample) then Valid else Invalid.

Lemma denote_equality V a b way : denote V (equality a b) way = Z.b2z (denote V a [] =? denote V b [])%Z.
Proof.
  unfold equality, neg, equal. destruct (term_eq_dec b (Num 0)) as [->|].
  - rewrite denote_ite. unfold truth, is_true. cbn. now destruct (denote V a [] =? 0)%Z.
  - destruct (term_eq_dec a b) as [->|]; [now rewrite Z.eqb_refl | reflexivity].
Qed.

Lemma denote_operation V op a b way : denote V (operation op a b) way = operate op (denote V a []) (denote V b []).
Proof.
  destruct op; try reflexivity; [apply denote_equality|].
  unfold operation, neg. rewrite denote_ite. unfold truth. rewrite denote_equality, is_true_b2z. cbn.
  now destruct (_ =? _)%Z.
Qed.

Lemma truth_mirrored V t : truth V (mirrored t) = truth V t.
Proof. destruct t as [| |[]| | |]; try reflexivity. unfold truth. cbn. now rewrite Z.eqb_sym. Qed.

Lemma denote_suppose V atom t : forall way, denote V (suppose atom (truth V atom) t) way = denote V t way.
Proof.
  induction t as [| |op a IHa b IHb|c IHc a IHa b IHb|a IHa b IHb|i t IH]; intros way; cbn [suppose denote];
    try reflexivity.
  - now rewrite denote_operation, IHa, IHb.
  - rewrite <- IHc. generalize (suppose atom (truth V atom) c). intros c'.
    change (is_true (denote V c' [])) with (truth V c').
    set (known := if term_eq_dec c' atom then _ else _).
    replace (truth V c') with (truth V known).
    + clearbody known. destruct (truth V known) eqn:way_taken, known; try (rewrite denote_ite, way_taken; auto);
        unfold truth in way_taken; cbn in way_taken; rewrite way_taken; auto.
    + subst known. destruct (term_eq_dec c' atom) as [->|]; [apply truth_of_bool|].
      destruct (term_eq_dec (mirrored c') atom) as [<-|]; [|reflexivity]. now rewrite truth_of_bool, truth_mirrored.
  - destruct way as [|[|[]] way]; auto.
  - rewrite <- IH. destruct (suppose _ _ t); try reflexivity. now destruct i as [|[]].
Qed.

Lemma truth_suppose V atom t : truth V (suppose atom (truth V atom) t) = truth V t.
Proof. unfold truth at 1. now rewrite denote_suppose. Qed.

Lemma refutes_sound V splits : forall t, refutes splits t = true -> truth V t = false.
Proof.
  induction splits as [|splits IH]; intros t; cbn [refutes];
    (destruct (term_eq_dec t bottom) as [->|]; [reflexivity|]); [discriminate|].
  destruct (first_atom t) as [atom|]; [|discriminate].
  destruct (refutes splits (suppose atom true t)) eqn:yes; [intros no|discriminate].
  rewrite <- (truth_suppose V atom). destruct (truth V atom); auto.
Qed.

Theorem case_splitter_is_sound : sound case_splitter.
Proof.
  intros facts goal. unfold judge, case_splitter. destruct (refutes _ _) eqn:refuted; [|discriminate].
  intros _ V facts_true. apply (refutes_sound V) in refuted. rewrite (truth_suppose V top) in refuted.
  autorewrite with truth in refuted. change (fun x => truth V x) with (truth V) in refuted.
  rewrite facts_true in refuted. now destruct (truth V goal).
Qed.
