(** * Statements, functions and programs *)

From Gc0 Require Export Consume Run.

(** The function that is being verified. *)
Record unit_context := {
  verifying : function;
  entry_values : variable -> term;
  kept_heap : list chunk (* what the loops around this statement have kept back *) }.

Fixpoint assigned (s : stmt) : list variable :=
  match s with
  | Assign _ x _ | Alloc x _ | Call _ x _ _ => [x]
  | Seq a b | If _ _ a b => assigned a ++ assigned b
  | While _ _ _ body => assigned body
  | _ => []
  end.

(** The names of a postcondition. *)
Definition with_result (result : term) (args : variable -> term) : variable -> term :=
  fun x => match x with 0 => result | S i => args i end.

Section Exec.
  Context {P : program} {J : solver}.

  (** Which chunks a write keeps. gc0's rule is [survives_write]; Examples/WrongRules.v tries others. *)
  Variable write_rule : place term -> sieve.

  Definition eval_here (at_site : site) (e : expr) : rule term :=
    s <- get ;; eval cut_off (requiring at_site) (store s) e.

  Definition eval_all_here (at_site : site) (es : list expr) : rule (list term) :=
    s <- get ;; each (eval cut_off (requiring at_site) (store s)) es.

  Definition consume_here (at_site : site) (phi : formula) : rule (list chunk * term) :=
    s <- get ;; consume_at at_site (store s) phi.

  Definition assign (x : variable) (t : term) : rule unit := update (fun s => with_store (set x t (store s)) s).

  Definition end_path : rule unit := assume bottom.

  (** Joins what a loop has to what was kept back. The two are disjoint. *)
  Definition rejoin (kept : list chunk) : rule unit := update (fun s => add_chunks (heap s) (with_heap kept s)).

  Definition exec_write n base f e : rule unit :=
    object <- eval_here (InCode n) base ;;
    require_not_null (requiring (InCode n)) n object ;;;
    new <- eval_here (InCode n) e ;;
    obtain (requiring (InCode n)) n (Field object f) ;;;
    update (fun s =>
      with_heap (map (overwrite (Field object f) new) (restrict (write_rule (Field object f)) (heap s))) s).

  Definition exec_alloc x (fields : list field) : rule unit :=
    object <- fresh ;;
    s <- get ;;
    let differs k :=
      match subject k with Field other _ => implies (guard k) (neg (equal object other)) | _ => top end in
    update (with_heap (map (older_than object) (heap s))) ;;;
    assume (conj object (for_all differs (heap s))) ;;;
    update (add_chunks (map (fun f => sole_claim (Field object f) (Num 0)) (nodup Nat.eq_dec fields))) ;;;
    assign x object.

  Definition exec_call n x (f : function) args : rule unit :=
    terms <- eval_all_here (InCode n) args ;;
    given <- consume_at (AtCall n) (parameters terms) (requires f) ;;
    update (give_away (is_precise (requires f)) (fst given)) ;;;
    result <- fresh ;;
    produce_at Assume (AfterCall n) (with_result result (parameters terms)) (ensures f) ;;;
    assign x result.

  (** Goes from the head of an arbitrary iteration to the loop's exit. *)
  Definition exec_round n guard invariant (changed : list variable) (body : rule unit) : rule unit :=
    unknown <- fresh_variables ;;
    update (fun s => with_heap [] (with_store (fun x => if member x changed then unknown x else store s x) s)) ;;;
    s <- get ;;
    produce_at Assume (LoopHead n) (store s) invariant ;;;
    test <- eval_here (InCode n) guard ;;
    branch (InCode n, []) n test (fun _ _ => tt)
           (fun again => if again then body ;;; consume_here (LoopBack n) invariant ;;; end_path else ret tt).

  Definition exec_loop (ux : unit_context) n guard invariant changed (body : unit_context -> rule unit) : rule unit :=
    refuse_unless (frames_itself invariant) ;;;
    given <- consume_here (LoopEntry n) invariant ;;
    update (give_away (is_precise invariant) (fst given)) ;;;
    kept <- get ;;
    let inner :=
      {| verifying := verifying ux; entry_values := entry_values ux; kept_heap := heap kept ++ kept_heap ux |} in
    exec_round n guard invariant changed (body inner) ;;;
    rejoin (heap kept).

  Definition exec_return (ux : unit_context) n e : rule unit :=
    result <- eval_here (InCode n) e ;;
    rejoin (kept_heap ux) ;;;
    consume_at (AtReturn n) (with_result result (entry_values ux)) (ensures (verifying ux)) ;;;
    end_path.

  Definition exec_assert n phi : rule unit :=
    claimed <- consume_here (AtStatement n) phi ;;
    update (fun s =>
      match home s (fst claimed) with
      | None => if proves s (imprecise s) then remember (fst claimed) s else s
      | Some _ => s
      end).

  Definition exec_fold n p args : rule unit :=
    meet (is_precise (Pred n p args)) ;;;
    terms <- eval_all_here (AtStatement n) args ;;
    body <- consume_at (AtFold n) (parameters terms) (body_of p) ;;
    g <- make_room (fst body) ;;
    update (fun s => add_chunk s (new_chunk (Instance p terms) (snd body) g)).

  Definition exec_unfold n p args : rule unit :=
    let cx := requiring (AtStatement n) in
    meet (is_precise (Pred n p args)) ;;;
    terms <- eval_all_here (AtStatement n) args ;;
    snapshot <- obtain cx n (Instance p terms) ;;
    g <- make_room [sole_claim (Instance p terms) snapshot] ;;
    produce (cut_off - 1) (in_body cx n p g) (parameters terms) (body_of p) snapshot.

  Fixpoint exec (ux : unit_context) (s : stmt) : rule unit :=
    match s with
    | Skip => ret tt
    | Seq a b => exec ux a ;;; exec ux b
    | Assign n x e => t <- eval_here (InCode n) e ;; assign x t
    | Write n base f e => exec_write n base f e
    | Alloc x fields => exec_alloc x fields
    | Call n x callee args =>
        match nth_error functions callee with Some f => exec_call n x f args | None => report [Refusal] end
    | If n c a b =>
        test <- eval_here (InCode n) c ;;
        branch (InCode n, []) n test (fun _ _ => tt) (fun way => if way then exec ux a else exec ux b)
    | While n guard invariant body => exec_loop ux n guard invariant (assigned body) (fun ux => exec ux body)
    | Return n e => exec_return ux n e
    | Print n e => eval_here (InCode n) e ;;; ret tt
    | Error => end_path
    | Assert n e => fact <- eval_here (InCode n) e ;; assume fact
    | SpecAssert n phi => exec_assert n phi
    | Fold n p args => exec_fold n p args
    | Unfold n p args => exec_unfold n p args
    end.

  Definition exec_function (f : function) : rule unit :=
    args <- fresh_variables ;;
    update (with_store args) ;;;
    produce_at Assume AtEntry args (requires f) ;;;
    exec {| verifying := f; entry_values := args; kept_heap := [] |} (code f).

  Definition is_well_formed : bool :=
    forallb (fun p => facts_are_closed p && frames_itself (body_of p)) (seq 0 (length predicates))
    && forallb (fun f => frames_itself (requires f) && frames_itself (ensures f)) functions.

  (** What the verifier has to say of each function, the one that calls [main] included. *)
  Definition all_notes : list note := flat_map (fun f => notes (exec_function f 0 blank)) (launcher :: functions).

  Definition residuals : list note -> list residual :=
    flat_map (fun n => match n with Check r => [r] | Refusal => [] end).

  (** The residual checks, or [None] if the program is refused. *)
  Definition verify_with : option (list residual) :=
    let notes := all_notes in
    if is_well_formed && negb (existsb is_refusal notes) then Some (residuals notes) else None.
End Exec.

Definition verify (J : solver) (P : program) : option (list residual) := verify_with survives_write.

Definition duty_eq_dec (a b : site * (node * duty)) : {a = b} + {a <> b}.
Proof. pose site_eq_dec. pose Nat.eq_dec. do 3 decide equality. Defined.

(** [--checks gradual]: a duty is done if a residual check names it and has no excuse. *)
Definition only (checks : list residual) : plan := fun at_site duty saved =>
  let is_due r :=
    if duty_eq_dec (check_site r, check_duty r) (at_site, duty)
    then forallb (fun excuse => if in_dec flag_eq_dec excuse saved then false else true) (excuses r)
    else false in
  existsb is_due checks.
