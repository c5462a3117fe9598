(** * The model's language

    It is gc0's IR without types: every value is an integer, [false] and [NULL] are 0, and
    variables, fields, predicates and functions are numbers. *)

From Coq Require Export Bool List ZArith Lia.
Export ListNotations.

Notation variable := nat (only parsing).
Notation field := nat (only parsing).
Notation predicate := nat (only parsing).

(** The label by which a check names its place. Labels need not differ, but places that share
    one share their checks. *)
Notation node := nat (only parsing).

Inductive operator :=
| Add | Sub | Mul | Div | Rem | Shl | Shr | BitAnd | BitOr | BitXor
| Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual.

(** [&&], [||] and the unary operators are written with [Cond] and [Binary]. *)
Inductive expr :=
| Const (z : Z)
| Var (x : variable)
| Read (n : node) (base : expr) (f : field)
| Binary (n : node) (op : operator) (left right : expr)
| Cond (n : node) (condition yes no : expr)
| Unfolding (n : node) (p : predicate) (args : list expr) (body : expr).

Inductive formula :=
| Unknown (* ? *)
| Test (n : node) (e : expr)
| Acc (n : node) (base : expr) (f : field)
| Pred (n : node) (p : predicate) (args : list expr)
| Both (left right : formula)
| When (n : node) (condition : expr) (yes no : formula).

(** Calls and allocations are statements, so an expression has no effect. *)
Inductive stmt :=
| Skip
| Seq (first second : stmt)
| Assign (n : node) (x : variable) (e : expr)
| Write (n : node) (base : expr) (f : field) (e : expr)
| Alloc (x : variable) (fields : list field)
| Call (n : node) (x : variable) (callee : nat) (args : list expr)
| If (n : node) (condition : expr) (yes no : stmt)
| While (n : node) (guard : expr) (invariant : formula) (body : stmt)
| Return (n : node) (e : expr)
| Print (n : node) (e : expr)
| Error (* error("...") *)
| Assert (n : node) (e : expr) (* assert(e) *)
| SpecAssert (n : node) (phi : formula) (* //@ assert phi *)
| Fold (n : node) (p : predicate) (args : list expr)
| Unfold (n : node) (p : predicate) (args : list expr).

(** Parameter [i] is variable [i], except in [ensures]. There variable 0 is [\result], and
    variable [i + 1] is argument [i] as it was passed. *)
Record function := { requires : formula; ensures : formula; code : stmt }.

Class program := { predicates : list formula; functions : list function; main : nat }.

Definition body_of {P : program} (p : predicate) : formula := nth p predicates Unknown.

(** Coq's own principle says nothing of the arguments of an [Unfolding]. *)
Lemma expr_induction (Q : expr -> Prop) :
  (forall z, Q (Const z)) ->
  (forall x, Q (Var x)) ->
  (forall n e f, Q e -> Q (Read n e f)) ->
  (forall n op a b, Q a -> Q b -> Q (Binary n op a b)) ->
  (forall n c a b, Q c -> Q a -> Q b -> Q (Cond n c a b)) ->
  (forall n p args e, Forall Q args -> Q e -> Q (Unfolding n p args e)) ->
  forall e, Q e.
Proof.
  intros Hconst Hvar Hread Hbinary Hcond Hunfolding. fix IH 1. intros [].
  - apply Hconst.
  - apply Hvar.
  - apply Hread, IH.
  - apply Hbinary; apply IH.
  - apply Hcond; apply IH.
  - apply Hunfolding; [|apply IH]. induction args; constructor; [apply IH | assumption].
Qed.

(** ** C0's arithmetic *)

Local Open Scope Z_scope.

Definition int_min := -2147483648.

Definition wrap (z : Z) : Z := Z.land (z - int_min) 4294967295 + int_min.

Definition is_true (z : Z) : bool := negb (z =? 0).

Definition legal (op : operator) (a b : Z) : bool :=
  match op with
  | Div | Rem => is_true b && negb ((a =? int_min) && (b =? -1))
  | Shl | Shr => (0 <=? b) && (b <=? 31)
  | _ => true
  end.

(** Where the operands are not [legal], the result is arbitrary. *)
Definition operate (op : operator) (a b : Z) : Z :=
  match op with
  | Add => wrap (a + b)
  | Sub => wrap (a - b)
  | Mul => wrap (a * b)
  | Div => Z.quot a b
  | Rem => Z.rem a b
  | Shl => wrap (Z.shiftl a (Z.land b 31))
  | Shr => Z.shiftr a (Z.land b 31)
  | BitAnd => Z.land a b
  | BitOr => Z.lor a b
  | BitXor => Z.lxor a b
  | Less => Z.b2z (a <? b)
  | LessEqual => Z.b2z (a <=? b)
  | Greater => Z.b2z (b <? a)
  | GreaterEqual => Z.b2z (b <=? a)
  | Equal => Z.b2z (a =? b)
  | NotEqual => Z.b2z (negb (a =? b))
  end.
