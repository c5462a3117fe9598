(** * What follows from the text alone

    Which formulas are precise, and which fields a predicate may claim or read. *)

From Gc0 Require Export Syntax.

Definition member (x : nat) (xs : list nat) : bool := existsb (Nat.eqb x) xs.

Definition meets (xs ys : list nat) : bool := existsb (fun x => member x ys) xs.

Definition within (xs ys : list nat) : bool := forallb (fun x => member x ys) xs.

Section Direct.
  (** Each of these is given the answer for the predicates that the text names. *)
  Variable precise : predicate -> bool.
  Variable fields : predicate -> list field.

  Fixpoint precise_expr (e : expr) : bool :=
    match e with
    | Const _ | Var _ => true
    | Read _ e _ => precise_expr e
    | Binary _ _ a b => precise_expr a && precise_expr b
    | Cond _ c a b => precise_expr c && precise_expr a && precise_expr b
    | Unfolding _ p args e => precise p && forallb precise_expr args && precise_expr e
    end.

  Fixpoint precise_formula (phi : formula) : bool :=
    match phi with
    | Unknown => false
    | Test _ e | Acc _ e _ => precise_expr e
    | Pred _ p args => precise p && forallb precise_expr args
    | Both a b => precise_formula a && precise_formula b
    | When _ c a b => precise_expr c && precise_formula a && precise_formula b
    end.

  Fixpoint claimed_in (phi : formula) : list field :=
    match phi with
    | Unknown | Test _ _ => []
    | Acc _ _ f => [f]
    | Pred _ p _ => fields p
    | Both a b | When _ _ a b => claimed_in a ++ claimed_in b
    end.

  Fixpoint read_in (e : expr) : list field :=
    match e with
    | Const _ | Var _ => []
    | Read _ e f => f :: read_in e
    | Binary _ _ a b => read_in a ++ read_in b
    | Cond _ c a b => read_in c ++ read_in a ++ read_in b
    | Unfolding _ p args e => fields p ++ flat_map read_in args ++ read_in e
    end.

  Fixpoint touched_in (phi : formula) : list field :=
    match phi with
    | Unknown => []
    | Test _ e => read_in e
    | Acc _ e f => f :: read_in e
    | Pred _ p args => fields p ++ flat_map read_in args
    | Both a b => touched_in a ++ touched_in b
    | When _ c a b => read_in c ++ touched_in a ++ touched_in b
    end.
End Direct.

Section Closed.
  Context {P : program}.

  (** One round for each predicate carries a fact along the longest chain of predicates. *)
  Definition close {X} (start missing : X) (direct : (predicate -> X) -> formula -> X) (p : predicate) : X :=
    let round table := map (direct (fun q => nth q table missing)) predicates in
    nth p (Nat.iter (length predicates) round (map (fun _ => start) predicates)) missing.

  Definition has_precise_body : predicate -> bool := close true false precise_formula.

  Definition is_precise : formula -> bool := precise_formula has_precise_body.

  Definition may_claim : predicate -> list field :=
    close [] [] (fun table phi => nodup Nat.eq_dec (claimed_in table phi)).

  Definition may_touch : predicate -> list field :=
    close [] [] (fun table phi => nodup Nat.eq_dec (touched_in table phi)).

  (** That the rounds were enough. The verifier tests it, which spares the proof a count. *)
  Definition facts_are_closed (p : predicate) : bool :=
    implb (has_precise_body p) (is_precise (body_of p))
    && within (claimed_in may_claim (body_of p)) (may_claim p)
    && within (touched_in may_touch (body_of p)) (may_touch p).
End Closed.
