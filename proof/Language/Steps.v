(** * The steps of [--checks dynamic]

    Evaluating an expression or a formula changes nothing. So its value, the tests that a run
    with every check makes on the way, and the branches that it takes are all functions of the
    heap and the variables. A plan selects among those tests. *)

From Gc0 Require Export Facts.

Definition location := (Z * field)%type.

(** What a permission is for. The verifier has terms where a run has values. *)
Inductive place (X : Type) :=
| Field (object : X) (f : field)
| Instance (p : predicate) (args : list X).
Arguments Field {X}.
Arguments Instance {X}.

Notation claim := (place Z).

Inductive test :=
| Fact (holds : bool)
| Has (c : claim) (* the field is owned, or the instance holds *)
| Apart (later earlier : claim). (* their footprints do not meet *)

Inductive duty := NotNull | Owned | Safe | Holds | Separate.

(** A test, and the duties that must all be in the plan for it to be made. Only [Apart] has two,
    since a run finds an overlap only if it marks both claims. *)
Definition step := (list (node * duty) * test)%type.

(** Where a function evaluates something. *)
Inductive site :=
| InCode (n : node) (* the expressions of a statement *)
| AtEntry
| AtCall (n : node)
| AfterCall (n : node)
| AtReturn (n : node)
| LoopEntry (n : node)
| LoopHead (n : node)
| LoopBack (n : node)
| AtStatement (n : node) (* an assertion, or the instance of a fold or unfold *)
| AtFold (n : node). (* the predicate's body *)

(** A branch's origin is its site, and the [unfolding]s there through which it was reached. *)
Definition origin := (site * list node)%type.

Definition through (n : node) (o : origin) : origin := (fst o, n :: snd o).

(** A saved branch: its origin, its condition, and the way that it went. *)
Definition flag := (origin * node * bool)%type.

(** Inside this many predicate bodies, an [unfolding] is cut off. *)
Definition cut_off := 2.

Definition bind_args {X} (unbound : X) (args : list X) : variable -> X := fun i => nth i args unbound.

Notation arguments := (bind_args 0%Z).

Section Steps.
  Context {P : program}.
  Variable cells : location -> Z.

  Section Variables.
    Variable env : variable -> Z.

    (** No test is made here. A read without its permission gives what is in the cell. *)
    Fixpoint value (e : expr) : Z :=
      match e with
      | Const z => z
      | Var x => env x
      | Read _ e f => cells (value e, f)
      | Binary _ op a b => operate op (value a) (value b)
      | Cond _ c a b => if is_true (value c) then value a else value b
      | Unfolding _ _ _ e => value e
      end.

    Definition not_null_step (n : node) (z : Z) : step := ([(n, NotNull)], Fact (is_true z)).

    Definition has_step (n : node) (c : claim) : step :=
      ([(n, match c with Field _ _ => Owned | Instance _ _ => Holds end)], Has c).

    Fixpoint expr_steps (e : expr) : list step :=
      match e with
      | Const _ | Var _ => []
      | Read n e f => expr_steps e ++ [not_null_step n (value e)] ++ [has_step n (Field (value e) f)]
      | Binary n op a b => expr_steps a ++ expr_steps b ++ [([(n, Safe)], Fact (legal op (value a) (value b)))]
      | Cond _ c a b => expr_steps c ++ if is_true (value c) then expr_steps a else expr_steps b
      | Unfolding n p args e =>
          flat_map expr_steps args ++ [has_step n (Instance p (map value args))] ++ expr_steps e
      end.

    Fixpoint claims (phi : formula) : list (node * claim) :=
      match phi with
      | Unknown | Test _ _ => []
      | Acc n e f => [(n, Field (value e) f)]
      | Pred n p args => [(n, Instance p (map value args))]
      | Both a b => claims a ++ claims b
      | When _ c a b => if is_true (value c) then claims a else claims b
      end.

    Definition claim_steps (earlier : list (node * claim)) (n : node) (c : claim) : list step :=
      [has_step n c] ++ map (fun other => ([(n, Separate); (fst other, Separate)], Apart c (snd other))) earlier.

    (** [earlier] has what the conjuncts before [phi] have claimed. *)
    Fixpoint formula_steps (earlier : list (node * claim)) (phi : formula) : list step :=
      match phi with
      | Unknown => []
      | Test n e => expr_steps e ++ [([(n, Holds)], Fact (is_true (value e)))]
      | Acc n e f => expr_steps e ++ [not_null_step n (value e)] ++ claim_steps earlier n (Field (value e) f)
      | Pred n p args => flat_map expr_steps args ++ claim_steps earlier n (Instance p (map value args))
      | Both a b => formula_steps earlier a ++ formula_steps (earlier ++ claims a) b
      | When _ c a b =>
          expr_steps c ++ if is_true (value c) then formula_steps earlier a else formula_steps earlier b
      end.
  End Variables.

  (** ** Saving branches *)

  Definition saver X := origin -> (variable -> Z) -> X -> list flag -> list flag.

  Definition save_all (save : expr -> list flag -> list flag) : list expr -> list flag -> list flag :=
    fold_left (fun saved e => save e saved).

  Definition save_expr_with (save_body : option (saver formula)) : saver expr := fun o env =>
    fix save e saved :=
      match e with
      | Const _ | Var _ => saved
      | Read _ e _ => save e saved
      | Binary _ _ a b => save b (save a saved)
      | Cond n c a b =>
          let way := is_true (value env c) in
          (if way then save a else save b) ((o, n, way) :: save c saved)
      | Unfolding n p args e =>
          match save_body with
          | None => saved
          | Some save_body =>
              let inner := arguments (map (value env) args) in
              save e (save_body (through n o) inner (body_of p) (save_all save args saved))
          end
      end.

  Definition save_formula_with (save_expr : saver expr) : saver formula := fun o env =>
    fix save phi saved :=
      match phi with
      | Unknown => saved
      | Test _ e | Acc _ e _ => save_expr o env e saved
      | Pred _ _ args => save_all (save_expr o env) args saved
      | Both a b => save b (save a saved)
      | When n c a b =>
          let way := is_true (value env c) in
          (if way then save a else save b) ((o, n, way) :: save_expr o env c saved)
      end.

  (** Adds the branches that [e] takes, with those in [levels] of the bodies that it unfolds. *)
  Fixpoint save_expr (levels : nat) : saver expr :=
    save_expr_with match levels with 0 => None | S levels => Some (save_formula_with (save_expr levels)) end.

  Definition save_formula (levels : nat) : saver formula := save_formula_with (save_expr levels).
End Steps.
