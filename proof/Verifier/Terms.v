(** * Terms, and what a solver must promise *)

From Gc0 Require Export Steps.

(** A term stands for a number or for a snapshot, which is a tree of the values in a footprint. *)
Inductive term :=
| Num (z : Z)
| Symbol (n : nat)
| Op (op : operator) (a b : term)
| Ite (condition yes no : term)
| Pair (a b : term)
| Part (i : nat) (whole : term).

(** A tree gives a number for each way down it. A number is the tree that has it everywhere. *)
Definition tree := list nat -> Z.

Definition valuation := nat -> tree.

Fixpoint denote (V : valuation) (t : term) : tree :=
  match t with
  | Num z => fun _ => z
  | Symbol n => V n
  | Op op a b => fun _ => operate op (denote V a []) (denote V b [])
  | Ite c a b => if is_true (denote V c []) then denote V a else denote V b
  | Pair a b => fun way => match way with 0 :: way => denote V a way | 1 :: way => denote V b way | _ => 0%Z end
  | Part i t => fun way => denote V t (i :: way)
  end.

Definition truth (V : valuation) (t : term) : bool := is_true (denote V t []).

Inductive judgement := Valid | Invalid | GaveUp.

(** Says whether some facts entail a goal. *)
Class solver := judge : list term -> term -> judgement.

(** All that the theorem asks of a solver. *)
Definition sound (J : solver) : Prop :=
  forall facts goal, judge facts goal = Valid -> forall V, forallb (truth V) facts = true -> truth V goal = true.

Definition term_eq_dec (a b : term) : {a = b} + {a <> b}.
Proof. decide equality; try apply Z.eq_dec; try apply Nat.eq_dec. decide equality. Defined.

(** ** Propositions *)

Definition top := Num 1.
Definition bottom := Num 0.
Definition of_bool (b : bool) := if b then top else bottom.

Definition ite (c a b : term) : term :=
  match c with
  | Num z => if is_true z then a else b
  | _ => if term_eq_dec a b then a else Ite c a b
  end.

Definition neg a := ite a bottom top.
Definition conj a b := ite a b bottom.
Definition disj a b := ite a top b.
Definition implies a b := ite a b top.
Definition signed (way : bool) a := if way then a else neg a.
Definition equal a b := if term_eq_dec a b then top else Op Equal a b.

Definition for_all {X} (f : X -> term) : list X -> term := fold_right (fun x => conj (f x)) top.
Definition for_some {X} (f : X -> term) : list X -> term := fold_right (fun x => disj (f x)) bottom.

Definition is_legal (op : operator) (a b : term) : term :=
  match op with
  | Div | Rem => conj b (neg (conj (equal a (Num int_min)) (equal b (Num (-1)))))
  | Shl | Shr => conj (Op LessEqual (Num 0) b) (Op LessEqual b (Num 31))
  | _ => top
  end.
