(** * The run-time rules

    "What a run checks" of docs/language.md, as an interpreter that takes a plan. *)

From Gc0 Require Export Walk.

(** Whether a duty is done at a site, given the branches that this call has saved. *)
Definition plan := site -> node * duty -> list flag -> bool.

(** [--checks dynamic]. *)
Definition everything : plan := fun _ _ _ => true.

Inductive ending := Exit (result : Z) | ErrorCalled | CheckFailed | MemoryError | ArithmeticError.

(** The ending, and what was printed before it, latest first. *)
Definition outcome := (ending * list Z)%type.

Inductive progress (X : Type) := Going (x : X) | Ended (o : outcome) | OutOfFuel.
Arguments Going {X}.
Arguments Ended {X}.
Arguments OutOfFuel {X}.

Definition continue {X Y} (r : progress X) (rest : X -> progress Y) : progress Y :=
  match r with Going x => rest x | Ended o => Ended o | OutOfFuel => OutOfFuel end.

Notation "x <~ r ;; rest" := (continue r (fun x => rest)) (at level 61, r at next level, right associativity).

Record memory := {
  cells : location -> Z;
  owned : list location; (* by the innermost call or loop *)
  unused : Z; (* the next object's address *)
  printed : list Z }.

Definition owning (ls : list location) (w : memory) : memory :=
  {| cells := cells w; owned := ls; unused := unused w; printed := printed w |}.

Definition regain (kept : list location) (w : memory) : memory := owning (owned w ++ kept) w.

Definition store_at (l : location) (z : Z) (w : memory) : memory :=
  {| cells := fun l' => if same_location l' l then z else cells w l';
     owned := owned w; unused := unused w; printed := printed w |}.

Definition allocate (fields : list field) (w : memory) : memory :=
  {| cells := fun l => if (fst l =? unused w)%Z then 0%Z else cells w l;
     owned := map (pair (unused w)) fields ++ owned w; unused := unused w + 1; printed := printed w |}.

Definition print (z : Z) (w : memory) : memory :=
  {| cells := cells w; owned := owned w; unused := unused w; printed := z :: printed w |}.

Definition set {X} (x : variable) (v : X) (env : variable -> X) : variable -> X :=
  fun y => if y =? x then v else env y.

(** The call that is under way. *)
Record activation := {
  running : function;
  passed : list Z;
  kept_back : list location (* by the loops around this statement *) }.

Inductive completion :=
| Next (w : memory) (env : variable -> Z) (saved : list flag)
| Returned (w : memory) (result : Z).

Inductive round_end := Again (w : memory) (env : variable -> Z) | Leave (c : completion).

(** In code, C0's own errors have their own signals. *)
Definition failure (at_site : site) (s : step) : ending :=
  match at_site, fst s with
  | InCode _, [(_, NotNull)] => MemoryError
  | InCode _, [(_, Safe)] => ArithmeticError
  | _, _ => CheckFailed
  end.

Section Run.
  Context {P : program}.
  Variable needs : plan.

  Section Fuel.
    Variable fuel : nat.

    Definition conclude {X} (r : finding X) (e : ending) (w : memory) : progress X :=
      match r with Passed x => Going x | Failed => Ended (e, printed w) | Unfinished => OutOfFuel end.

    (** Takes the steps that the plan selects. This is the only use of the plan. *)
    Fixpoint perform (at_site : site) (w : memory) (saved : list flag) (steps : list step) : progress unit :=
      match steps with
      | [] => Going tt
      | s :: rest =>
          _ <~ (if forallb (fun duty => needs at_site duty saved) (fst s)
                then conclude (make_test (cells w) (owned w) fuel (snd s)) (failure at_site s) w
                else Going tt) ;;
          perform at_site w saved rest
      end.

    (** These three give the saved branches, with the new ones. *)
    Definition evaluate at_site w env e saved : progress (list flag) :=
      _ <~ perform at_site w saved (expr_steps (cells w) env e) ;;
      Going (save_expr (cells w) cut_off (at_site, []) env e saved).

    Definition evaluate_all at_site w env es saved : progress (list flag) :=
      _ <~ perform at_site w saved (flat_map (expr_steps (cells w) env) es) ;;
      Going (save_all (save_expr (cells w) cut_off (at_site, []) env) es saved).

    Definition check at_site w env phi saved : progress (list flag) :=
      _ <~ perform at_site w saved (formula_steps (cells w) env [] phi) ;;
      Going (save_formula (cells w) cut_off (at_site, []) env phi saved).

    (** What is passed on: the footprint of [phi] if [precise], and otherwise everything. *)
    Definition share (precise : bool) w env phi : progress (list location) :=
      if precise then conclude (gather (footprint (cells w) fuel) (claims (cells w) env phi)) CheckFailed w
      else Going (owned w).

    Definition remainder (given : list location) (w : memory) : list location :=
      filter (fun l => negb (among given l)) (owned w).

    Variable execute : activation -> stmt -> memory -> (variable -> Z) -> list flag -> progress completion.

    (** Runs a function with the permissions of [w]. No path of C0 runs off a function's end. *)
    Definition invoke (f : function) (args : list Z) (w : memory) : progress (memory * Z) :=
      let saved := save_formula (cells w) cut_off (AtEntry, []) (arguments args) (requires f) [] in
      c <~ execute {| running := f; passed := args; kept_back := [] |} (code f) w (arguments args) saved ;;
      match c with
      | Returned w result => Going (w, result)
      | Next w _ _ => Ended (CheckFailed, printed w)
      end.

    (** From a loop's head to the next one, or out of the loop. *)
    Definition round act n guard invariant body w env saved : progress round_end :=
      let saved := save_formula (cells w) cut_off (LoopHead n, []) env invariant saved in
      saved <~ evaluate (InCode n) w env guard saved ;;
      let way := is_true (value (cells w) env guard) in
      let saved := ((InCode n, []), n, way) :: saved in
      if way then
        c <~ execute act body w env saved ;;
        match c with
        | Returned _ _ => Going (Leave c)
        | Next w env saved =>
            _ <~ check (LoopBack n) w env invariant saved ;;
            given <~ share (is_precise invariant) w env invariant ;;
            Going (Again (owning given w) env)
        end
      else Going (Leave (Next w env saved)).

    Variable iterate :
      activation -> node -> expr -> formula -> stmt -> memory -> (variable -> Z) -> list flag -> progress completion.

    Definition statement (act : activation) (s : stmt) w env saved : progress completion :=
      let value := value (cells w) env in
      match s with
      | Skip => Going (Next w env saved)
      | Seq a b =>
          c <~ execute act a w env saved ;;
          match c with Next w env saved => execute act b w env saved | Returned _ _ => Going c end
      | Assign n x e =>
          saved <~ evaluate (InCode n) w env e saved ;;
          Going (Next w (set x (value e) env) saved)
      | Write n base f e =>
          saved <~ evaluate (InCode n) w env base saved ;;
          _ <~ perform (InCode n) w saved [not_null_step n (value base)] ;;
          saved <~ evaluate (InCode n) w env e saved ;;
          _ <~ perform (InCode n) w saved [has_step n (Field (value base) f)] ;;
          Going (Next (store_at (value base, f) (value e) w) env saved)
      | Alloc x fields => Going (Next (allocate fields w) (set x (unused w) env) saved)
      | Call n x callee args =>
          match nth_error functions callee with
          | None => Ended (CheckFailed, printed w)
          | Some f =>
              let values := map value args in
              saved <~ evaluate_all (InCode n) w env args saved ;;
              saved <~ check (AtCall n) w (arguments values) (requires f) saved ;;
              given <~ share (is_precise (requires f)) w (arguments values) (requires f) ;;
              back <~ invoke f values (owning given w) ;;
              let after := arguments (snd back :: values) in
              Going (Next (regain (remainder given w) (fst back)) (set x (snd back) env)
                          (save_formula (cells (fst back)) cut_off (AfterCall n, []) after (ensures f) saved))
          end
      | If n c a b =>
          saved <~ evaluate (InCode n) w env c saved ;;
          let way := is_true (value c) in
          execute act (if way then a else b) w env (((InCode n, []), n, way) :: saved)
      | While n guard invariant body =>
          saved <~ check (LoopEntry n) w env invariant saved ;;
          given <~ share (is_precise invariant) w env invariant ;;
          let kept := remainder given w in
          let inner := {| running := running act; passed := passed act; kept_back := kept ++ kept_back act |} in
          c <~ iterate inner n guard invariant body (owning given w) env saved ;;
          Going match c with Next w env saved => Next (regain kept w) env saved | Returned _ _ => c end
      | Return n e =>
          let f := running act in
          let after := arguments (value e :: passed act) in
          saved <~ evaluate (InCode n) w env e saved ;;
          let w := regain (kept_back act) w in
          _ <~ check (AtReturn n) w after (ensures f) saved ;;
          given <~ share (is_precise (requires f) && is_precise (ensures f)) w after (ensures f) ;;
          Going (Returned (owning given w) (value e))
      | Print n e =>
          saved <~ evaluate (InCode n) w env e saved ;;
          Going (Next (print (value e) w) env saved)
      | Error => Ended (ErrorCalled, printed w)
      | Assert n e =>
          saved <~ evaluate (InCode n) w env e saved ;;
          if is_true (value e) then Going (Next w env saved) else Ended (CheckFailed, printed w)
      | SpecAssert n phi =>
          saved <~ check (AtStatement n) w env phi saved ;;
          Going (Next w env saved)
      | Fold n p args =>
          saved <~ evaluate_all (AtStatement n) w env args saved ;;
          saved <~ check (AtFold n) w (arguments (map value args)) (body_of p) saved ;;
          Going (Next w env saved)
      | Unfold n p args =>
          let values := map value args in
          saved <~ evaluate_all (AtStatement n) w env args saved ;;
          _ <~ perform (AtStatement n) w saved [has_step n (Instance p values)] ;;
          Going (Next w env
                   (save_formula (cells w) (cut_off - 1) (AtStatement n, [n]) (arguments values) (body_of p) saved))
      end.
  End Fuel.

  Fixpoint execute (fuel : nat) act s w env saved : progress completion :=
    match fuel with
    | 0 => OutOfFuel
    | S fuel => statement fuel (execute fuel) (iterate fuel) act s w env saved
    end

  (** Each iteration starts with the branches that were saved before the loop. *)
  with iterate (fuel : nat) act n guard invariant body w env saved : progress completion :=
    match fuel with
    | 0 => OutOfFuel
    | S fuel =>
        r <~ round fuel (execute fuel) act n guard invariant body w env saved ;;
        match r with
        | Again w env => iterate fuel act n guard invariant body w env saved
        | Leave c => Going c
        end
    end.

  (** A program is a call of [main] by code that owns nothing. *)
  Definition launcher : function := {| requires := Unknown; ensures := Unknown; code := Call 0 0 main [] |}.

  Definition empty_memory : memory := {| cells := fun _ => 0%Z; owned := []; unused := 1; printed := [] |}.

  (** [None] if the fuel runs out. *)
  Definition run (fuel : nat) : option outcome :=
    let act := {| running := launcher; passed := []; kept_back := [] |} in
    match execute fuel act (code launcher) empty_memory (arguments []) [] with
    | Going (Next w env _) => Some (Exit (env 0), printed w)
    | Going (Returned w result) => Some (Exit result, printed w)
    | Ended o => Some o
    | OutOfFuel => None
    end.
End Run.

Definition ends (P : program) (needs : plan) (o : outcome) : Prop := exists fuel, run needs fuel = Some o.
