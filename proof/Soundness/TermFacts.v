(** * What the propositions of Verifier/Terms.v mean *)

From Gc0 Require Export Terms.

Lemma denote_ite V c a b : denote V (ite c a b) = if truth V c then denote V a else denote V b.
Proof.
  assert (general : denote V (if term_eq_dec a b then a else Ite c a b) = if truth V c then denote V a else denote V b).
  { destruct (term_eq_dec a b) as [->|]; [now destruct (truth V c) | reflexivity]. }
  destruct c; try exact general. unfold truth; cbn. now destruct (is_true z).
Qed.

Lemma truth_ite V c a b : truth V (ite c a b) = if truth V c then truth V a else truth V b.
Proof. unfold truth at 1. rewrite denote_ite. now destruct (truth V c). Qed.

Lemma truth_top V : truth V top = true.
Proof. reflexivity. Qed.

Lemma truth_bottom V : truth V bottom = false.
Proof. reflexivity. Qed.

Lemma truth_of_bool V b : truth V (of_bool b) = b.
Proof. now destruct b. Qed.

Lemma truth_neg V a : truth V (neg a) = negb (truth V a).
Proof. apply truth_ite. Qed.

Lemma truth_conj V a b : truth V (conj a b) = truth V a && truth V b.
Proof. apply truth_ite. Qed.

Lemma truth_disj V a b : truth V (disj a b) = truth V a || truth V b.
Proof. apply truth_ite. Qed.

Lemma truth_implies V a b : truth V (implies a b) = implb (truth V a) (truth V b).
Proof. apply truth_ite. Qed.

Lemma is_true_b2z b : is_true (Z.b2z b) = b.
Proof. now destruct b. Qed.

Lemma truth_equal V a b : truth V (equal a b) = (denote V a [] =? denote V b [])%Z.
Proof. unfold equal. destruct (term_eq_dec a b) as [->|]; [now rewrite Z.eqb_refl | apply is_true_b2z]. Qed.

Lemma truth_for_all V {X} (f : X -> term) xs : truth V (for_all f xs) = forallb (fun x => truth V (f x)) xs.
Proof. induction xs as [|x xs IH]; cbn; [reflexivity | now rewrite <- IH, truth_conj]. Qed.

Lemma truth_for_some V {X} (f : X -> term) xs : truth V (for_some f xs) = existsb (fun x => truth V (f x)) xs.
Proof. induction xs as [|x xs IH]; cbn; [reflexivity | now rewrite <- IH, truth_disj]. Qed.

Global Hint Rewrite truth_top truth_bottom truth_of_bool truth_neg truth_conj truth_disj truth_implies truth_equal
  truth_for_all truth_for_some : truth.

Lemma truth_is_legal V op a b : truth V (is_legal op a b) = legal op (denote V a []) (denote V b []).
Proof.
  destruct op; cbn [is_legal legal]; autorewrite with truth; try reflexivity;
    unfold truth; cbn [denote operate]; now rewrite !is_true_b2z.
Qed.
