(** * Evaluating an expression, and assuming a formula

    Each needs the other, since [unfolding] assumes a predicate's body. *)

From Gc0 Require Export Obligation.

Notation parameters := (bind_args (Num 0)).

Definition evaluator := context -> (variable -> term) -> expr -> rule term.

(** The last argument is the snapshot from which the claims take their values. *)
Definition producer := context -> (variable -> term) -> formula -> term -> rule unit.

Section Eval.
  Context {P : program} {J : solver}.

  (** A footprint is a list of chunks, whose guards say where the formula claims them. *)
  Definition sift (keep : place term -> sieve) (footprint : list chunk) : sieve := fun k others =>
    for_all (fun claim => implies (guard claim) (keep (subject claim) k others)) footprint.

  (** The first group that has all of a footprint. *)
  Definition home (s : state) (footprint : list chunk) : option nat :=
    let has_all g :=
      for_all (fun claim => implies (guard claim) (held (subject claim) (in_group g (heap s)))) footprint in
    find (fun g => proves s (has_all g)) (seq 0 (S (last_group (heap s)))).

  (** Takes a footprint out of one group, so that another view of it can go in. *)
  Definition take_from (g : nat) (footprint : list chunk) (s : state) : state :=
    with_heap (restrict (fun k others => if group k =? g then sift clear_of footprint k others else top) (heap s)) s.

  Definition sole_claim (l : place term) (contents : term) : chunk := new_chunk l contents precise_group.

  (** The context in which the body of [p], opened at node [n], is assumed into group [g]. *)
  Definition in_body (cx : context) (n : node) (p : predicate) (g : nat) : context :=
    {| in_mode := Assume; at_origin := through n (at_origin cx); grants := negb (has_precise_body p); into := g |}.

  (** The rule in the appendix of Gupta's "Increasing the Expressiveness of a Gradual Verifier".
      An instance that has to be checked or assumed stays in the optimistic heap. So does what is
      learned inside, if the predicate is precise. The rest of the heap is put back. *)
  Definition eval_unfolding (produce : producer) cx n p (args : list term) (body : rule term) : rule term :=
    snapshot <- obtain cx n (Instance p args) ;;
    outside <- get ;;
    let opened := [sole_claim (Instance p args) snapshot] in
    let g := match home outside opened with Some g => g | None => new_group cx outside end in
    update (take_from g opened) ;;;
    produce (in_body cx n p g) (parameters args) (body_of p) snapshot ;;;
    result <- body ;;
    let is_learned k := has_precise_body p && (Nat.max g (new_group cx outside - 1) <? group k) in
    update (fun inside => with_heap (heap outside ++ filter is_learned (heap inside)) inside) ;;;
    ret result.

  (** Without a way to [produce] a body, an [unfolding] is cut off. *)
  Definition eval_with (produce : option producer) : evaluator := fun cx env =>
    fix eval e :=
      match e with
      | Const z => ret (Num z)
      | Var x => ret (env x)
      | Read n base f =>
          object <- eval base ;;
          require_not_null cx n object ;;;
          obtain cx n (Field object f)
      | Binary n op a b =>
          x <- eval a ;; y <- eval b ;;
          require cx [(n, Safe)] Exact (is_legal op x y) ;;;
          ret (Op op x y)
      | Cond n c a b =>
          test <- eval c ;;
          branch (at_origin cx) n test (ite test) (fun way => if way then eval a else eval b)
      | Unfolding n p args body =>
          match produce with
          | None => fresh
          | Some produce => terms <- each eval args ;; eval_unfolding produce cx n p terms (eval body)
          end
      end.

  Definition produce_claim (cx : context) (l : place term) (contents : term) : rule unit :=
    update (fun s => add_chunk s (new_chunk l contents (into cx))).

  Definition produce_with (eval : evaluator) : producer := fun cx env =>
    fix produce phi snapshot :=
      match phi with
      | Unknown => ret tt
      | Test _ e => fact <- eval cx env e ;; assume fact
      | Acc _ base f => object <- eval cx env base ;; produce_claim cx (Field object f) snapshot
      | Pred _ p args => terms <- each (eval cx env) args ;; produce_claim cx (Instance p terms) (Part 0 snapshot)
      | Both a b => produce a (Part 0 snapshot) ;;; produce b (Part 1 snapshot)
      | When n c a b =>
          test <- eval cx env c ;;
          branch (at_origin cx) n test (fun _ _ => tt)
                 (fun way => if way then produce a (Part 0 snapshot) else produce b (Part 0 snapshot))
      end.

  (** [levels] is how many more predicate bodies may be opened. *)
  Fixpoint eval (levels : nat) : evaluator :=
    eval_with match levels with 0 => None | S levels => Some (produce_with (eval levels)) end.

  Definition produce (levels : nat) : producer := produce_with (eval levels).

  Definition meet (precise : bool) : rule unit := update (fun s => if precise then s else become_imprecise s).

  (** Assumes a contract or an invariant, into the precise heap. *)
  Definition produce_at (m : mode) (at_site : site) (env : variable -> term) (phi : formula) : rule unit :=
    meet (is_precise phi) ;;;
    snapshot <- fresh ;;
    produce cut_off (context_at m at_site (negb (is_precise phi))) env phi snapshot.

  Definition is_refusal (n : note) : bool := match n with Refusal => true | Check _ => false end.

  (** A precise formula must claim what it reads, with no help from what is known elsewhere. *)
  Definition frames_itself (phi : formula) : bool :=
    let alone := env <- fresh_variables ;; produce_at Frame AtEntry env phi in
    if is_precise phi then negb (existsb is_refusal (notes (alone 0 blank))) else true.
End Eval.
